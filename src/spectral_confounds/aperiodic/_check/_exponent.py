"""Whether an effect on the exponent is a tilt of the background."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core import FloatArray, Pair, check_number, hold_warnings
from ...plot._results import EstimatesPanel
from ...stats import ConfoundReport, Design, finite_mean
from ...stats._verdict import About, Measure, Measures, check_alpha, judge, noting
from .._fits import Bands, FitFunction, check_exclude, check_fit, fit_fooof, offer_options
from ._exponent_rivals import EXPONENT_RIVALS, Shapes, exponent_of
from ._spectra import Spectra, check_recordings, read_spectra
from ._split import Split, describe_model, split_spectra

__all__ = ["check_exponent"]

SMALLEST_EFFECT = 0.1  # about half of the standard deviation between healthy adults
_USUAL_FIT = partial(fit_fooof, peak_width_limits=(1, 8), max_n_peaks=6, min_peak_height=0.1)
_CENSORED = (6.0, 16.0)  # Hz, as in `fit_censored`


def check_exponent(
    freqs: ArrayLike,
    power: ArrayLike,
    design: Design,
    freq_range: Pair,
    *,
    exclude: Bands = (),
    fit: FitFunction | None = None,
    n_averages: ArrayLike | None = None,
    blur: Any = None,
    smallest_effect: float | None = None,
    alpha: float = 0.05,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundReport:
    """Test whether an effect on the exponent is a tilt of the whole background.

    The usual analysis tests FOOOF's exponent. The corrected one tests the mean log-log slope of a
    background that may bend, under peaks that add to it. It is robust only if it survives these
    rivals: peaks that change, a floor or muscle activity, a knee, and a filter.

    Parameters
    ----------
    freqs : array_like, shape (n_freqs,)
        Ascending frequencies in Hz, evenly spaced or not.
    power : array_like, shape (n_recordings, n_freqs)
        Linear power density: one mean spectrum for each row of the design.
    design : Design
        The effect to test, from `stats.design`.
    freq_range : (float, float)
        Lowest and highest frequency to fit, in Hz.
    exclude : sequence of (float, float)
        Bands in Hz to leave out of the fits, such as a notch.
    fit : callable or None
        The usual analysis: any of the fits, with its options given by `functools.partial`. None is
        `fit_fooof` with at most 6 peaks, 1 to 8 Hz wide and 0.1 high.
    n_averages, blur
        As for `band_power`.
    smallest_effect : float or None
        The effect that "no effect" must rule out. None takes 0.1; for a slope, that much over two
        standard deviations of the predictor.
    alpha : float
        Level of the two-sided tests.
    n_jobs : int
        Number of workers; -1 for every core.
    progress : bool or None
        Show a progress bar; None shows one on long work.

    Returns
    -------
    ConfoundReport
        Positive effects are steeper. `contrasts` holds the effect by other methods, and over the
        lower and the upper part of the range.

    Examples
    --------
    A floor of noise flattens the fitted line, but the background's law is the same:

    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> freqs, group = np.arange(2, 41.0), np.repeat(["a", "b"], 10)
    >>> power = freqs**-1.5 + np.where(group == "a", 0, 0.005)[:, np.newaxis]
    >>> power *= np.random.default_rng(0).gamma(100, 1 / 100, power.shape)
    >>> report = sc.aperiodic.check_exponent(freqs, power, sc.stats.design(group), (2, 40))
    >>> print(report.verdict, report.rivals["a floor or muscle activity"].explains)
    confounded True
    """
    alpha = check_alpha(alpha)
    if smallest_effect is not None:
        smallest_effect = check_number(smallest_effect, "smallest_effect", above=0)
    with noting() as notes:
        power = check_recordings(freqs, power, design, "map_exponent")
        spectra = read_spectra(
            freqs, power, freq_range, exclude=exclude, n_averages=n_averages, blur=blur
        )
        usual, method = usual_exponent(spectra, fit, n_jobs=n_jobs, progress=progress)
        split = split_spectra(spectra, design, n_jobs=n_jobs, progress=progress)
    measures = exponent_measures(split, design, usual, smallest_effect)
    return report_exponent(spectra, measures, design, method, notes, alpha)


def usual_exponent(spectra: Spectra, fit: Any, **options: Any) -> tuple[FloatArray, str]:
    """Return the exponents of the user's fit or of FOOOF, and the method's name."""
    options |= {"n_averages": spectra.n_averages, "blur": spectra.blur}
    chosen = with_options(_USUAL_FIT if fit is None else fit, spectra.exclude, **options)
    with hold_warnings():  # filters and bad spectra have been named, and a failed fit leaves NaN
        result = chosen(spectra.freqs, spectra.power, spectra.span)
    return result.exponent, result.method


def with_options(fit: Any, exclude: Any, **options: Any) -> FitFunction:
    """Add excluded bands to a fit's own, and give it those of the options that it takes."""
    chosen = check_fit(fit)
    if bands := check_exclude(exclude):
        already = check_exclude(getattr(chosen, "keywords", {}).get("exclude"))
        chosen = partial(chosen, exclude=already + bands)  # type: ignore[call-arg]
    return offer_options(chosen, **options)


def exponent_measures(
    split: Split, design: Design, usual: FloatArray, smallest_effect: float | None = None
) -> Measures:
    """Measure the recordings; channels between them and the frequencies are averaged."""

    def mean(curves: FloatArray) -> FloatArray:
        return finite_mean(curves.reshape(len(curves), -1, curves.shape[-1]), axis=1)

    freqs, keep = split.freqs[split.included], (..., split.included)
    logs, fitted = mean(np.log(split.power[keep])), mean(np.log(split.background[keep]))
    seen = fitted + mean(split.unexplained[keep])
    shapes = Shapes(freqs, fitted, seen, logs, mean(split.precision[keep]))
    ours = exponent_of(freqs, fitted)
    lower = freqs <= np.sqrt(freqs[0] * freqs[-1])
    peaks = 10 / np.log(10) * (logs - fitted)
    return Measures(
        observed=Measure("Usual exponent", "", usual),
        corrected=Measure("Background's exponent", "", ours),
        predicted=Measure("Usual less the background's", "", usual - ours),
        confounds={
            "lower peaks": Measure("Peaks in the lower half", "dB", peaks[:, lower].mean(axis=1)),
            "upper peaks": Measure("Peaks in the upper half", "dB", peaks[:, ~lower].mean(axis=1)),
        },
        others=_other_fits(freqs, logs, fitted),
        smallest_effect=smallest_effect or SMALLEST_EFFECT / design.span,
        missing={"a spectrum that cannot be fitted": np.isnan(usual + ours)},
        data=shapes,
    )


def report_exponent(
    spectra: Spectra,
    measures: Measures,
    design: Design,
    method: str,
    notes: list[str],
    alpha: float = 0.05,
) -> ConfoundReport:
    """Judge the measures, and show how the effect depends on the method and the range."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(spectra.power).reshape(design.n_recordings, -1, spectra.freqs.size)
    about = About(
        band=spectra.span,
        freqs=spectra.freqs,
        spectra=np.exp(finite_mean(logs, axis=1))[:, np.newaxis],
        procedure=describe_exponent(spectra, method),
        notes=notes,
        settings={"freq_range": spectra.span, "exclude": spectra.exclude, "fit": method},
    )
    report = judge(measures, design, EXPONENT_RIVALS, about=about, alpha=alpha)
    every = [report.observed, report.corrected, *(report.contrasts[k] for k in measures.others)]
    estimates = {each.label: (each.estimate, each.confidence_interval) for each in every}
    panel = EstimatesPanel(estimates, "Effect on the exponent", "By method and range")
    return replace(report, _panels=(panel,))


def describe_exponent(spectra: Spectra, method: str) -> str:
    """Write the opening of the methods text."""
    source = "FOOOF (Donoghue et al., 2020)" if method == "fooof" else f"the {method} fit"
    return (
        f"The usual exponent was that of {source}. {describe_model(spectra)} The corrected "
        "exponent is that background's mean slope in log-log coordinates. Each rival's curve was "
        "fitted together with a tilt to the change in the backgrounds and in the whole spectra, by "
        "generalised least squares with outlying subjects weighted down. The two fits were "
        "averaged for the least error, and a rival stood if it made half of the effect or left no "
        "tilt that was significant one-sided."
    )


def _other_fits(freqs: FloatArray, logs: FloatArray, fitted: FloatArray) -> dict[str, Measure]:
    """Return the exponent by simpler methods, and over two thirds of the range in octaves."""
    first, second = np.geomspace(freqs[0], freqs[-1], 4)[1:3]
    fits = {
        "line": ("Plain line", logs, freqs > 0),
        "censored": ("Censored line", logs, (freqs < _CENSORED[0]) | (freqs > _CENSORED[1])),
        "lower range": (f"Background below {second:.3g} Hz", fitted, freqs <= second),
        "upper range": (f"Background above {first:.3g} Hz", fitted, freqs >= first),
    }
    return {
        key: Measure(label, "", exponent_of(freqs[bins], curves[:, bins]))
        for key, (label, curves, bins) in fits.items()
        if bins.sum() > 2
    }
