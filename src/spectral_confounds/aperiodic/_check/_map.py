"""The band-power and exponent checks over all channels."""

from collections.abc import Sequence
from typing import Literal

from numpy.typing import ArrayLike

from ..._core import AnyArray, Pair, Seed, check_array, check_axis
from ...stats import ConfoundMap, Design
from ...stats._verdict import check_smallest_effect, noting, require_design
from ...stats._verdict._map import MapAbout, check_map_options, judge_map
from .._account import USUAL
from .._fits import Bands, FitFunction
from ._band_measures import BandQuestion
from ._exponent_measures import describe_exponent, measure_exponent, name_exponent, usual_exponent
from ._spectra import read_spectra

__all__ = ["map_band_power", "map_exponent"]


def map_band_power(
    freqs: ArrayLike,
    power: ArrayLike,
    design: Design,
    band: Pair | ArrayLike,
    *,
    adjacency: object,
    over: Pair | None = None,
    assume: Literal["adds", "scales"] | None = None,
    freq_range: Pair | None = None,
    exclude: Bands = (),
    n_averages: ArrayLike | None = None,
    blur: object = None,
    smallest_effect: float | None = None,
    ch_names: Sequence[str] | None = None,
    positions: object = None,
    method: Literal["t_sum", "tfce"] = "t_sum",
    n_resamples: int = 1000,
    alpha: float = 0.05,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundMap:
    """Map where on the scalp an effect on band power, or on a ratio, is one of the rhythm.

    Each channel is measured as by `check_band_power`. The rule is the same too, but an effect
    counts only inside a significant cluster.

    Parameters
    ----------
    freqs : array_like, shape (n_freqs,)
        Ascending frequencies in Hz.
    power : array_like, shape (n_recordings, n_channels, n_freqs)
        Linear power density, for each row of the design. NaN leaves a subject out at that channel.
    design : Design
        The effect to test, from `stats.design`.
    band : (float, float), or array_like of shape (n_recordings, 2)
        The band in Hz, or each recording's own.
    adjacency : sparse matrix or array_like, shape (n_channels, n_channels)
        Nonzero for neighbouring channels.
    over, assume, freq_range, exclude, n_averages, blur, smallest_effect
        As in `check_band_power`.
    ch_names : sequence of str, optional
        Names for tables and figures; by default those that an adjacency from `from_mne` carries.
    positions : array_like of shape (n_channels, 3), mne.Info or sequence of str, optional
        Places for the scalp maps, as for `plot.scalp_map`; by default the adjacency's.
    method : {"t_sum", "tfce"}
        Score clusters by their sum of t, or points by threshold-free enhancement.
    n_resamples : int
        Number of relabellings in each cluster test.
    alpha : float
        Family-wise level of each two-sided cluster test.
    rng : int, numpy.random.Generator or None
        Seed or generator.
    n_jobs : int
        Number of workers; -1 for every core.
    progress : bool or None
        Show a progress bar; by default only on long work.

    Returns
    -------
    ConfoundMap
        One verdict a channel. Effects are in dB.

    Examples
    --------
    The background doubles at the first three channels, and alpha at the last three:

    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> freqs, second = np.arange(2, 40.0, 0.5), np.tile([0, 1], 12)
    >>> front, back = second[:, None, None] * np.repeat(np.eye(2), 3, axis=1)[:, None, :, None]
    >>> power = (1 + front) * 10 / freqs + (1 + back) * 2 * np.exp(-0.5 * (freqs - 10) ** 2)
    >>> power *= np.random.default_rng(0).gamma(100, 1 / 100, power.shape)
    >>> design, row = sc.stats.design(second, subject=np.arange(24) // 2), np.eye(6, k=1)
    >>> result = sc.aperiodic.map_band_power(freqs, power, design, (8, 12), adjacency=row, rng=0)
    >>> print(result.verdicts[1], result.verdicts[4])
    confounded robust
    """
    values = check_map_power(freqs, power, design)
    question = BandQuestion.of(design, band, over, assume, check_smallest_effect(smallest_effect))
    clusters = (adjacency, ch_names, positions, method, n_resamples, alpha, rng, n_jobs)
    fitting = {"exclude": exclude, "n_averages": n_averages, "blur": blur}
    with noting() as notes:
        options = check_map_options(design, values.shape[1], *clusters)
        spectra = question.read(freqs, values, freq_range, fitting)
        measures, _ = question.measure(spectra, USUAL, options.name, n_jobs, progress)
    about = MapAbout(question.name, question.describe(spectra), notes, question.settings(spectra))
    return judge_map(measures, design, options, about)


def map_exponent(
    freqs: ArrayLike,
    power: ArrayLike,
    design: Design,
    freq_range: Pair,
    *,
    adjacency: object,
    exclude: Bands = (),
    fit: FitFunction | None = None,
    n_averages: ArrayLike | None = None,
    blur: object = None,
    smallest_effect: float | None = None,
    ch_names: Sequence[str] | None = None,
    positions: object = None,
    method: Literal["t_sum", "tfce"] = "t_sum",
    n_resamples: int = 1000,
    alpha: float = 0.05,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundMap:
    """Map where on the scalp an effect on the exponent is one of the background itself.

    Each channel is measured as by `check_exponent`. The rule is the same too, but an effect counts
    only inside a significant cluster. Nearly all the time goes to FOOOF,
    which `n_jobs` or another `fit` shortens.

    Parameters
    ----------
    freqs : array_like, shape (n_freqs,)
        Ascending frequencies in Hz.
    power : array_like, shape (n_recordings, n_channels, n_freqs)
        Linear power density, for each row of the design. NaN leaves a subject out at that channel.
    design : Design
        The effect to test, from `stats.design`.
    freq_range : (float, float)
        Lowest and highest frequency to fit, in Hz.
    adjacency : sparse matrix or array_like, shape (n_channels, n_channels)
        Nonzero for neighbouring channels.
    exclude, fit, n_averages, blur, smallest_effect
        As in `check_exponent`.
    ch_names : sequence of str, optional
        Names for tables and figures; by default those that an adjacency from `from_mne` carries.
    positions : array_like of shape (n_channels, 3), mne.Info or sequence of str, optional
        Places for the scalp maps, as for `plot.scalp_map`; by default the adjacency's.
    method : {"t_sum", "tfce"}
        Score clusters by their sum of t, or points by threshold-free enhancement.
    n_resamples : int
        Number of relabellings in each cluster test.
    alpha : float
        Family-wise level of each two-sided cluster test.
    rng : int, numpy.random.Generator or None
        Seed or generator.
    n_jobs : int
        Number of workers; -1 for every core.
    progress : bool or None
        Show a progress bar; by default only on long work.

    Returns
    -------
    ConfoundMap
        One verdict a channel. Positive effects are steeper.

    Examples
    --------
    A floor of noise comes up at the first two channels, and the last two steepen:

    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> freqs, second = np.arange(2, 41.0), np.tile([0, 1], 10)
    >>> front, back = second[:, None, None] * np.repeat(np.eye(2), 2, axis=1)[:, None, :, None]
    >>> power = freqs ** -(1.5 + 0.3 * back) + 0.005 * front
    >>> power *= np.random.default_rng(0).gamma(100, 1 / 100, power.shape)
    >>> design = sc.stats.design(second, subject=np.arange(20) // 2)
    >>> options = {"adjacency": np.eye(4, k=1), "fit": sc.aperiodic.fit_censored, "rng": 0}
    >>> print(*sc.aperiodic.map_exponent(freqs, power, design, (2, 40), **options).verdicts)
    confounded confounded robust robust
    """
    values = check_map_power(freqs, power, design)
    smallest_effect = check_smallest_effect(smallest_effect)
    clusters = (adjacency, ch_names, positions, method, n_resamples, alpha, rng, n_jobs)
    with noting() as notes:
        options = check_map_options(design, values.shape[1], *clusters)
        spectra = read_spectra(
            freqs, values, freq_range, exclude=exclude, n_averages=n_averages, blur=blur
        )
        usual = usual_exponent(spectra, fit, n_jobs=n_jobs, progress=progress)
        measures, _ = measure_exponent(
            spectra, design, usual, smallest_effect, USUAL, options.name, n_jobs
        )
    settings = {"freq_range": spectra.span, "exclude": spectra.exclude, "fit": usual.method}
    about = MapAbout(name_exponent(spectra), describe_exponent(spectra, usual), notes, settings)
    return judge_map(measures, design, options, about)


def check_map_power(freqs: object, power: object, design: object) -> AnyArray:
    """Return one spectrum for each row of a design and each channel."""
    values = check_array(power, "power")
    if values.ndim != 3:
        raise ValueError(
            f"power has shape {values.shape}, but a map needs (n_recordings, n_channels, n_freqs). "
            "Average each recording's trials; for one channel, use the check in place of the map."
        )
    check_axis(freqs, "freqs", values.shape[-1])
    require_design(design, len(values), "power")
    return values
