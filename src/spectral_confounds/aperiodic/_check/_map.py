"""The band-power and exponent checks over all channels."""

from collections.abc import Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from ..._core import AnyArray, Pair, Seed, check_array, check_axis, check_number
from ...stats import ConfoundMap, Design
from ...stats._verdict import noting, require_design
from ...stats._verdict._map import MapAbout, check_map_options, judge_channels
from .._fits import Bands, FitFunction
from ._band import describe_band_power
from ._band_measures import band_measures
from ._band_rivals import BAND_RIVALS
from ._exponent import describe_exponent, exponent_measures, usual_exponent
from ._exponent_rivals import EXPONENT_RIVALS
from ._spectra import check_bands, read_band_spectra, read_spectra
from ._split import split_spectra

__all__ = ["map_band_power", "map_exponent"]


def map_band_power(
    freqs: ArrayLike,
    power: ArrayLike,
    design: Design,
    band: Pair,
    *,
    adjacency: Any,
    over: Pair | None = None,
    freq_range: Pair | None = None,
    exclude: Bands = (),
    n_averages: ArrayLike | None = None,
    blur: Any = None,
    smallest_effect: float | None = None,
    ch_names: Sequence[str] | None = None,
    positions: Any = None,
    method: Literal["t_sum", "tfce"] = "t_sum",
    n_resamples: int = 1000,
    alpha: float = 0.05,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundMap:
    """Map where on the scalp an effect on band power, or on a ratio, is one of the rhythm.

    Each channel is measured as by `check_band_power`. Power and power less the background each get
    a cluster test, and the check's rivals judge the channels in the clusters.

    Parameters
    ----------
    freqs : array_like, shape (n_freqs,)
        Ascending frequencies in Hz.
    power : array_like, shape (n_recordings, n_channels, n_freqs)
        Linear power density, for each row of the design. NaN leaves a subject out at that channel.
    design : Design
        The effect to test, from `stats.design`.
    band : (float, float)
        The band in Hz.
    adjacency : sparse matrix or array_like, shape (n_channels, n_channels)
        Nonzero for neighbouring channels.
    over, freq_range, exclude, n_averages, blur, smallest_effect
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
    bands, flanked = check_bands(band, over)
    band, over = bands["band"], bands.get("over")
    values, smallest_effect = _check_power(freqs, power, design, smallest_effect)
    clusters = (adjacency, ch_names, positions, method, n_resamples, alpha, rng, n_jobs)
    fitting = {"exclude": exclude, "n_averages": n_averages, "blur": blur}
    with noting() as notes:
        options = check_map_options(design, values.shape[1], *clusters)
        spectra = read_band_spectra(freqs, values, bands, freq_range, flanked=flanked, **fitting)
        split = split_spectra(spectra, design, tested=flanked, n_jobs=n_jobs, progress=progress)
        channels = [
            band_measures(split.channel(k), design, band, over, smallest_effect)
            for k in range(values.shape[1])
        ]
        settings = {**bands, "freq_range": spectra.span, "exclude": spectra.exclude}
        about = MapAbout(describe_band_power(spectra, band, over), notes, settings)
        return judge_channels(channels, design, BAND_RIVALS, options, about)


def map_exponent(
    freqs: ArrayLike,
    power: ArrayLike,
    design: Design,
    freq_range: Pair,
    *,
    adjacency: Any,
    exclude: Bands = (),
    fit: FitFunction | None = None,
    n_averages: ArrayLike | None = None,
    blur: Any = None,
    smallest_effect: float | None = None,
    ch_names: Sequence[str] | None = None,
    positions: Any = None,
    method: Literal["t_sum", "tfce"] = "t_sum",
    n_resamples: int = 1000,
    alpha: float = 0.05,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundMap:
    """Map where on the scalp an effect on the exponent is a tilt of the whole background.

    Each channel is measured as by `check_exponent`. FOOOF's exponent and the background's each get
    a cluster test, and the check's rivals judge the channels in the clusters. Nearly all the time
    goes to FOOOF, which `n_jobs` or another `fit` shortens.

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
    values, smallest_effect = _check_power(freqs, power, design, smallest_effect)
    clusters = (adjacency, ch_names, positions, method, n_resamples, alpha, rng, n_jobs)
    with noting() as notes:
        options = check_map_options(design, values.shape[1], *clusters)
        spectra = read_spectra(
            freqs, values, freq_range, exclude=exclude, n_averages=n_averages, blur=blur
        )
        usual, name = usual_exponent(spectra, fit, n_jobs=n_jobs, progress=progress)
        split = split_spectra(spectra, design, n_jobs=n_jobs, progress=progress)
        channels = [
            exponent_measures(split.channel(k), design, usual[:, k], smallest_effect)
            for k in range(values.shape[1])
        ]
        settings = {"freq_range": spectra.span, "exclude": spectra.exclude, "fit": name}
        about = MapAbout(describe_exponent(spectra, name), notes, settings)
        return judge_channels(channels, design, EXPONENT_RIVALS, options, about)


def _check_power(
    freqs: Any, power: Any, design: Any, smallest_effect: Any
) -> tuple[AnyArray, float | None]:
    values = check_array(power, "power")
    if values.ndim != 3:
        raise ValueError(
            f"power has shape {values.shape}, but a map needs (n_recordings, n_channels, n_freqs). "
            "Average each recording's trials; for one channel, use the check in place of the map."
        )
    check_axis(freqs, "freqs", values.shape[-1])
    require_design(design, len(values), "power")
    if smallest_effect is not None:
        smallest_effect = check_number(smallest_effect, "smallest_effect", above=0)
    return values, smallest_effect
