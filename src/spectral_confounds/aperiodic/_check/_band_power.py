"""Power in a band, split into background and rhythm."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..._core import AnyArray, FloatArray, Pair, Result, check_band, long_table, one_warning
from .._account import band_weights, fit_account
from .._fits import Bands
from ._doubts import warn_of_each_doubt
from ._spectra import read_band_spectra

__all__ = ["BandPower", "band_power"]


@dataclass(frozen=True, repr=False, eq=False)
class BandPower(Result):
    """Power in bands, in the spectra's unit times Hz. A dict of bands adds a last axis.

    Attributes
    ----------
    total : ndarray, shape (...) or (..., n_bands)
        The usual band power: the area under the spectrum.
    background : ndarray, shape (...) or (..., n_bands)
        The area under the fitted background.
    rhythm : ndarray, shape (...) or (..., n_bands)
        Their difference. Without a rhythm it scatters about zero, so it may be negative.
    names : tuple of str
        The keys of a dict of bands; empty for one band.
    freq_range : (float, float)
        The frequencies in Hz over which the background was fitted.
    """

    total: FloatArray
    background: FloatArray
    rhythm: FloatArray
    names: tuple[str, ...]
    freq_range: tuple[float, float] = field(repr=False)

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a spectrum and band, for ``pandas.DataFrame``."""
        columns = {name: getattr(self, name) for name in ("total", "background", "rhythm")}
        return long_table(columns, **({"band": self.names} if self.names else {}))


def band_power(
    freqs: ArrayLike,
    power: ArrayLike,
    band: Pair | Mapping[str, Pair],
    *,
    freq_range: Pair | None = None,
    exclude: Bands = (),
    n_averages: ArrayLike | None = None,
    blur: object = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> BandPower:
    """Measure the power in a band, and how much of it is background and how much rhythm.

    The background may bend, and have a knee, a floor or muscle activity. To compare conditions or
    groups, use `check_band_power`: separate fits err differently where backgrounds differ.

    Parameters
    ----------
    freqs : array_like, shape (n_freqs,)
        Ascending frequencies in Hz, evenly spaced or not.
    power : array_like, shape (..., n_freqs)
        Linear power density, each spectrum treated alone.
    band : (float, float), or dict of str to them
        Edges in Hz. The spectrum must reach 15% beyond both.
    freq_range : (float, float) or None
        Frequencies in Hz over which to fit the background. None takes 2 to 40 Hz, widened to give
        each band flanks, and kept within the spectrum and clear of filters.
    exclude : sequence of (float, float)
        Bands in Hz to leave out of the fit and the sums, such as mains.
    n_averages : float, array_like of shape (...), or None
        As for `fit_additive`. None estimates it from each spectrum's roughness.
    blur : optional
        As for `fit_additive`. Multitaper spectra need it.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Show a progress bar; None shows one on long work.

    Returns
    -------
    BandPower
        `total`, `background` and `rhythm`, and a table of them.

    Examples
    --------
    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> freqs = np.arange(1, 45, 0.25)
    >>> power = 10 / freqs + 2 * np.exp(-0.5 * (freqs - 10) ** 2)
    >>> found = sc.aperiodic.band_power(freqs, power, {"theta": (4, 7), "alpha": (7, 13)})
    >>> print(found.total.round(), abs(found.rhythm).round())
    [ 6. 11.] [0. 5.]
    """
    named = isinstance(band, Mapping)
    given = (
        {f"band[{k!r}]": v for k, v in band.items()}
        if isinstance(band, Mapping)
        else {"band": band}
    )
    if not given:
        raise ValueError("band is an empty dict. Pass bands in Hz, such as {'alpha': (8, 13)}.")
    bands = {name: check_band(edges, name=name) for name, edges in given.items()}
    with one_warning():
        spectra = read_band_spectra(
            freqs,
            power,
            bands,
            freq_range,
            exclude=exclude,
            n_averages=n_averages,
            blur=blur,
            compared=False,
        )
        shape, included = spectra.power.shape, spectra.included
        alone = np.arange(math.prod(shape[:-1]))
        account = fit_account(spectra, alone, n_jobs=n_jobs, progress=progress)
        warn_of_each_doubt(account.doubts.reshape(shape[:-1]))
    weights = band_weights(spectra.freqs, included, np.array(list(bands.values()))).T
    weights = weights if named else weights[:, 0]
    total, background = (x.reshape(shape) @ weights for x in (account.power, account.background))
    names = tuple(map(str, band)) if named else ()
    return BandPower(total, background, total - background, names, spectra.span)
