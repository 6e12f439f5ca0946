"""What the exponent check and its map measure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._core import FloatArray, hold_warnings
from ...stats import ConfoundReport, Design, finite_mean
from ...stats._verdict import About, Measure, Measures, Part, judge, noting
from .._account import (
    DB,
    USUAL,
    Account,
    BackgroundTerms,
    Flexibility,
    People,
    Spectra,
    background_terms,
    describe_account,
    describe_background,
    exponent_of,
    fit_account,
    usual_bands,
)
from .._fits import FitFunction, check_exclude, check_fit, fit_fooof, offer_options
from ._doubts import ChannelNames, warn_of_study

SMALLEST_EFFECT = 0.1  # about half of the standard deviation between healthy adults
_USUAL_FIT = partial(fit_fooof, peak_width_limits=(1, 8), max_n_peaks=6, min_peak_height=0.1)
_CENSORED = (6.0, 16.0)  # Hz, as in `fit_censored`
_LIMIT = (
    "A filter that differs, eye movements, or a rhythm that changes at either end of the range "
    "would look the same as a change of the background."
)
_PARTS = {
    "muscle": Part("Muscle or a noise floor", "muscle activity or a floor of noise"),
    "peaks": Part("Peaks", "peaks that the usual fit takes for background"),
    "background": Part("The background's exponent", "the background itself"),
}
_RIVALS = {
    "peaks that change": ("peaks",),
    "a floor or muscle activity": ("muscle",),
    "a knee": (),
    "a filter": (),
}


@dataclass(frozen=True)
class UsualExponent:
    """The exponents of the usual analysis."""

    values: FloatArray
    method: str
    settings: str = ""  # the fit's options, as they would be typed


def usual_exponent(spectra: Spectra, fit: FitFunction | None, **options: object) -> UsualExponent:
    """Fit each spectrum with the user's fit, or with FOOOF."""
    fit = _USUAL_FIT if fit is None else fit
    options |= {"n_averages": spectra.n_averages, "blur": spectra.blur}
    with hold_warnings():  # filters and bad spectra have been named, and a failed fit leaves NaN
        result = with_options(fit, spectra.exclude, **options)(
            spectra.freqs, spectra.power, spectra.span
        )
    settings = ", ".join(f"{name}={value}" for name, value in getattr(fit, "keywords", {}).items())
    return UsualExponent(result.exponent, result.method, settings)


def with_options(fit: object, exclude: object, **options: object) -> FitFunction:
    """Add excluded bands to a fit's own, and give it those of the options that it takes."""
    chosen = check_fit(fit)
    if bands := check_exclude(exclude):
        already = check_exclude(getattr(chosen, "keywords", {}).get("exclude"))
        chosen = partial(chosen, exclude=already + bands)  # type: ignore[call-arg]
    return offer_options(chosen, **options)


def measure_exponent(
    spectra: Spectra,
    design: Design,
    usual: UsualExponent,
    smallest_effect: float | None,
    flexibility: Flexibility,
    name_channel: ChannelNames,
    n_jobs: int,
) -> tuple[Measures, Account]:
    """Split the usual exponent of each recording and channel into its parts."""
    people = People.of(design)
    bands = [np.array(band) for band in usual_bands(spectra.freqs).values()]
    account = fit_account(
        spectra, people.person, bands=bands, flexibility=flexibility, n_jobs=n_jobs, progress=False
    )
    warn_of_study(account, design, name_channel)
    terms = background_terms(account, people)
    values = usual.values.reshape(terms.exponent.shape)
    muscle = exponent_of(spectra.freqs[spectra.included], terms.noise[..., spectra.included])
    measures = Measures(
        observed=Measure("Usual exponent", "", values),
        parts=_PARTS,
        target="background",
        explained={"adds": {"muscle": muscle, "peaks": values - muscle - terms.exponent}},
        smallest_effect=smallest_effect or SMALLEST_EFFECT / design.span,
        target_error=terms.error("exponent", people),
        rivals=_RIVALS,
        others=_other_measures(account, terms),
        missing={"a spectrum that cannot be fitted": np.isnan(values + terms.exponent)},
    )
    return measures, account


def report_exponent(
    spectra: Spectra,
    design: Design,
    usual: UsualExponent,
    notes: Sequence[str] = (),
    smallest_effect: float | None = None,
    alpha: float = 0.05,
    flexibility: Flexibility = USUAL,
    n_jobs: int = 1,
) -> ConfoundReport:
    """Judge the effect on the exponent, averaged over any channels."""
    with noting() as doubts:
        measures, account = measure_exponent(
            spectra, design, usual, smallest_effect, flexibility, None, n_jobs
        )
    power, background = np.exp(finite_mean(np.log([account.power, account.background]), axis=2))
    about = About(
        measure=name_exponent(spectra),
        band=spectra.span,
        freqs=spectra.freqs,
        spectra=power[:, np.newaxis],
        backgrounds=background[:, np.newaxis],
        procedure=describe_exponent(spectra, usual),
        limit=_LIMIT,
        notes=[*notes, *doubts],
        settings={"freq_range": spectra.span, "exclude": spectra.exclude, "fit": usual.method},
    )
    return judge(measures.mean_over_channels(), design, about, alpha)


def name_exponent(spectra: Spectra) -> str:
    """Say what is measured, to begin a sentence with."""
    return "The exponent at {:.3g} to {:.3g} Hz".format(*spectra.span)


def describe_exponent(spectra: Spectra, usual: UsualExponent) -> str:
    """Write the opening of the methods text."""
    source = f"the {usual.method} fit"
    if usual.method == "fooof":
        source = "FOOOF (Donoghue et al., 2020)"
    settings = f", with {usual.settings}" if usual.settings else ""
    return (
        f"The usual exponent was that of {source}{settings}. {describe_account(spectra)} "
        "One more peak was allowed for in each of the theta, alpha and beta bands. "
        f"{describe_background()} The corrected effect is that on the line's exponent."
    )


def _other_measures(account: Account, terms: BackgroundTerms) -> dict[str, Measure]:
    """Return the exponent by simpler methods and over parts of the range, and the peaks' height."""
    freqs = account.freqs[account.included]
    power, background = np.log([account.power, account.background])[..., account.included]
    law = terms.bent_law[..., account.included]
    first, second = np.geomspace(freqs[0], freqs[-1], 4)[1:3]
    lines = {
        "line": ("Plain line", power, freqs > 0),
        "censored": ("Censored line", power, (freqs < _CENSORED[0]) | (freqs > _CENSORED[1])),
        "lower range": (f"Background below {second:.3g} Hz", law, freqs <= second),
        "upper range": (f"Background above {first:.3g} Hz", law, freqs >= first),
    }
    measures = {
        key: Measure(label, "", exponent_of(freqs[bins], logs[..., bins]))
        for key, (label, logs, bins) in lines.items()
        if bins.sum() > 2
    }
    lower = freqs <= np.sqrt(freqs[0] * freqs[-1])
    for half, bins in (("lower", lower), ("upper", ~lower)):
        height = DB * (power - background)[..., bins].mean(axis=-1)
        measures[f"{half} peaks"] = Measure(f"Peaks in the {half} half", "dB", height)
    return measures
