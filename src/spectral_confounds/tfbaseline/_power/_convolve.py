"""Two ways to wavelet power: series by series, and straight to the mean over trials."""

import math
from collections.abc import Hashable, Iterable, Iterator
from functools import lru_cache
from typing import Any, TypeVar, cast

import numpy as np
from scipy import fft

from ..._core import FloatArray, IntArray
from ._plan import N_LANES, as_table, fast_length, lane_table, make_plan
from ._wavelets import Scaling, Wavelets

_BLOCK_SAMPLES = 2**12
# A wavelet's gain this many of its spectral SDs from its centre is below a millionth.
_BAND_WIDTHS = 5.5
_MOST_BINS = 1600  # 41 MB of cross-products, held up to three times
_BLOCK_TRIALS = 256
_MOST_KEPT = 2**17  # wavelets times samples: about 3 MB of gains


class SeriesPower:
    """Linear convolution by FFT, in overlapping blocks if the series are long."""

    def __init__(self, wavelets: Wavelets, n_times: int, decim: int) -> None:
        self.decim = decim = min(decim, n_times)
        self.n_out = math.ceil(n_times / decim)
        reach = wavelets.reach
        longest = max(_BLOCK_SAMPLES, 8 * reach)
        # One block needs only zeros after it; several need their neighbours on both sides.
        self.lead = 0 if n_times <= longest else math.ceil(reach / decim)
        span = min(n_times, longest) + (0 if self.lead else reach)
        n_bins = fast_length(max(math.ceil(span / decim), 2 * self.lead + 1))
        self.n_fft = decim * n_bins
        self.plan = make_plan(n_bins)
        self.step = n_bins - 2 * self.lead  # like `lead`, in kept samples
        self.gains = np.ascontiguousarray(wavelets.spectra(self.n_fft)) / self.n_fft

    def write(self, series: FloatArray, out: FloatArray, *, add: bool = False) -> None:
        """Put each series' power in `out`, ``(n_series, n_freqs, n_out)``, or add it to one map."""
        from ._series_kernel import write_power

        decim, rows = self.decim, out.reshape(-1, self.n_out)
        padded = np.pad(series, ((0, 0), (self.lead * decim, 0))) if self.lead else series
        n_rows = len(self.plan.delays)
        room = lane_table(n_rows), lane_table(n_rows).ravel()
        for start in range(0, self.n_out, self.step):
            block = padded[:, start * decim : start * decim + self.n_fft]
            spectra = as_table(fft.fft(block, self.n_fft)).reshape(len(series), -1, 2, N_LANES)
            stop = min(start + self.step, self.n_out)
            write_power(spectra, self.gains, self.plan, *room, self.lead, rows, start, stop, add)

    def total(self, chunks: Iterable[FloatArray]) -> FloatArray:
        """Return the power summed over all trials of all chunks, ``(..., n_trials, n_times)``."""
        total = None
        for chunk in chunks:
            if total is None:
                total = np.zeros((*chunk.shape[:-2], len(self.gains), self.n_out))
            for channel in np.ndindex(chunk.shape[:-2]):
                self.write(chunk[channel], total[channel], add=True)
        return np.asarray(total)


class SummedPower:
    """Power summed over trials, with no transform back for any single trial.

    The spectrum of a wavelet's power at lag d is the sum over bins k of
    ``W[k + d] W[k] X[k + d] conj(X[k])``. Only the last two factors depend on the trial, and
    their sum over trials is a matrix product, which serves every wavelet.
    """

    def __init__(self, wavelets: Wavelets, n_times: int, decim: int) -> None:
        self.n_fft, bands = _bands(wavelets, n_times)
        self.n_lags = int(np.diff(bands).max())
        # Power has twice a wavelet's bandwidth, which may need twice the sampling rate.
        self.factor = math.ceil(2 * self.n_lags / self.n_fft)
        self.kept = slice(0, self.factor * n_times, self.factor * decim)
        bins = np.arange(bands.min(), bands.max()) % self.n_fft
        self.bands = bands - bands.min()
        self.gains = np.ascontiguousarray(wavelets.spectra(self.n_fft)[:, bins]) / self.n_fft
        # A band may reach below 0 Hz or beyond Nyquist, where real data's spectrum is mirrored.
        self.bins = np.minimum(bins, self.n_fft - bins)
        self.mirror = np.where(self.bins == bins, 1.0, -1.0)

    @staticmethod
    def pays(wavelets: Wavelets, n_trials: int, n_times: int) -> bool:
        """Tell whether this route is the cheaper one, and small enough."""
        n_fft, bands = _bands(wavelets, n_times)
        n_bins, n_lags = int(np.ptp(bands)), np.diff(bands)
        # Rough nanoseconds; a wrong choice near the break-even point costs little.
        summed = n_bins**2 * (6 + 0.1 * n_trials) + 0.3 * np.sum(n_lags**2)
        by_series = 6.0 * (n_trials - 1) * len(bands) * n_fft
        return bool(n_bins <= _MOST_BINS and summed < by_series)

    def total(self, chunks: Iterable[FloatArray]) -> FloatArray:
        """Return the power summed over all trials of all chunks, ``(..., n_trials, n_times)``."""
        from ._sum_kernel import sum_diagonals

        blocks = self._products(chunks)
        products = next(blocks)
        for block in blocks:
            products += block
        channels, square = products.shape[1:-2], products.shape[-2:]
        by_lag = np.empty((math.prod(channels), len(self.gains), self.n_lags), np.complex128)
        sum_diagonals(products.reshape(2, -1, *square), self.gains, self.bands, by_lag)
        power = fft.irfft(by_lag, self.factor * self.n_fft, norm="forward")
        total: FloatArray = np.maximum(power[..., self.kept], 0.0)
        return total.reshape(*channels, *total.shape[1:])

    def _products(self, chunks: Iterable[FloatArray]) -> Iterator[FloatArray]:
        """Yield the cross-products of the bins, for a few hundred trials at a time."""
        from ._sum_kernel import gather_bins

        held: list[FloatArray] = []
        for chunk in chunks:
            spectra = fft.rfft(chunk.reshape(-1, chunk.shape[-1]), self.n_fft)
            parts = np.empty((3, len(spectra), self.bins.size))
            gather_bins(spectra, self.bins, self.mirror, parts)
            held.append(parts.reshape(3, *chunk.shape[:-1], -1))
            if sum(parts.shape[-2] for parts in held) >= _BLOCK_TRIALS:
                yield _multiply(held)
                held = []
        if held:
            yield _multiply(held)


_Route = TypeVar("_Route", bound=SeriesPower | SummedPower)


def prepare(route: type[_Route], wavelets: Wavelets, n_times: int, decim: int) -> _Route:
    """Return ``route(wavelets, n_times, decim)``, and keep it for a group's next subject."""
    if wavelets.freqs.size * n_times > _MOST_KEPT:
        return route(wavelets, n_times, decim)
    arrays = wavelets.freqs.tobytes(), wavelets.widths.tobytes()
    key = cast(Hashable, route)
    return cast(_Route, _prepare(key, wavelets.sfreq, arrays, wavelets.scaling, n_times, decim))


@lru_cache(maxsize=8)
def _prepare(
    route: Any,
    sfreq: float,
    arrays: tuple[bytes, bytes],
    scaling: Scaling,
    n_times: int,
    decim: int,
) -> Any:
    freqs, widths = map(np.frombuffer, arrays)
    return route(Wavelets(sfreq, freqs, widths, scaling), n_times, decim)


def _multiply(parts: list[FloatArray]) -> FloatArray:
    """Return two real products, in three quarters of the multiplications of a complex one."""
    both, real, imag = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-2)
    products = np.empty((2, *both.shape[:-2], both.shape[-1], both.shape[-1]))
    np.matmul(both.mT, both, out=products[0])
    np.matmul(real.mT, imag, out=products[1])
    return products


def _bands(wavelets: Wavelets, n_times: int) -> tuple[int, IntArray]:
    """Return the padded length, and the first and past-the-last bin of each wavelet."""
    n_fft = fft.next_fast_len(n_times + wavelets.reach, real=True)
    bins_per_hz = n_fft / wavelets.sfreq
    half = np.ceil(_BAND_WIDTHS / (2 * np.pi * wavelets.widths) * bins_per_hz)
    n_bins = np.minimum(2 * half + 1, n_fft)
    first = np.round(wavelets.freqs * bins_per_hz) - n_bins // 2
    return n_fft, np.column_stack([first, first + n_bins]).astype(np.intp)
