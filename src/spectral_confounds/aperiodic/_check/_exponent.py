"""Whether an effect on the exponent is a tilt of the background."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..._core import Pair
from ...stats import ConfoundReport, Design
from ...stats._verdict import check_alpha, check_smallest_effect, noting
from .._account import USUAL, Flexibility
from .._fits import Bands, FitFunction
from ._choices import repeat_check
from ._exponent_measures import report_exponent, usual_exponent
from ._spectra import check_recordings, of_region, read_spectra

__all__ = ["check_exponent"]


def check_exponent(
    freqs: ArrayLike,
    power: ArrayLike,
    design: Design,
    freq_range: Pair,
    *,
    exclude: Bands = (),
    fit: FitFunction | None = None,
    n_averages: ArrayLike | None = None,
    blur: object = None,
    smallest_effect: float | None = None,
    alpha: float = 0.05,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundReport:
    """Test whether an effect on the exponent is one of the background itself.

    The usual analysis tests FOOOF's exponent. That effect is split into the parts made by the
    background itself, by muscle activity or a floor of noise, and by peaks that the fit takes for
    background. The corrected effect is the background's part alone: its mean slope in log-log.

    Parameters
    ----------
    freqs : array_like, shape (n_freqs,)
        Ascending frequencies in Hz, evenly spaced or not.
    power : array_like, shape (n_recordings, n_freqs) or (n_recordings, n_channels, n_freqs)
        Linear power density for each row of the design. Channels are averaged, as one region.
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
        Positive effects are steeper. Its `parts` are "background" (the corrected effect), "muscle"
        and "peaks". Its `contrasts` hold the effect by other methods, and over the lower and the
        upper part of the range.

    Examples
    --------
    A floor of noise flattens the fitted line, but the background's law is the same:

    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> freqs, group = np.arange(2, 41.0), np.repeat(["a", "b"], 20)
    >>> power = freqs**-1.5 + np.where(group == "a", 0, 0.005)[:, np.newaxis]
    >>> power *= np.random.default_rng(0).gamma(100, 1 / 100, power.shape)
    >>> report = sc.aperiodic.check_exponent(freqs, power, sc.stats.design(group), (2, 40))
    >>> print(report.verdict, report.rivals["a floor or muscle activity"].explains)
    confounded True
    """
    alpha, smallest_effect = check_alpha(alpha), check_smallest_effect(smallest_effect)
    with noting():
        power = check_recordings(freqs, power, design)
        options = {"exclude": exclude, "n_averages": of_region(n_averages), "blur": blur}
        check = partial(
            _check, np.array(freqs), np.array(power), design, options, fit, smallest_effect, alpha
        )
        report = check(freq_range, USUAL, n_jobs, progress)
    return repeat_check(report, check)


def _check(
    freqs: ArrayLike,
    power: ArrayLike,
    design: Design,
    options: dict[str, object],
    fit: FitFunction | None,
    smallest_effect: float | None,
    alpha: float,
    freq_range: Pair | None,
    flexibility: Flexibility,
    n_jobs: int = 1,
    progress: bool | None = False,
) -> ConfoundReport:
    with noting() as notes:
        spectra = read_spectra(freqs, power, freq_range, **options)
    usual = usual_exponent(spectra, fit, n_jobs=n_jobs, progress=progress)
    return report_exponent(
        spectra, design, usual, notes, smallest_effect, alpha, flexibility, n_jobs
    )
