"""The wavelets that a study tries, and those that its recordings allow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core import BoolArray, FloatArray, Pair, check_band, check_number, warn, within
from ...aperiodic._model import find_filters
from .._cycles import usual_cycles
from ._meter import Meter, Recording

WAVELETS_AN_OCTAVE = 9


@dataclass(frozen=True, eq=False)
class Range:
    """The wavelets of a whole study."""

    kept: BoolArray  # among the meter's
    freqs: FloatArray
    cycles: FloatArray
    included: BoolArray  # those that may shape the background
    n_independent: FloatArray  # (1 + n_times,): the values that one trial gives to each mean

    @property
    def bandwidth(self) -> FloatArray:
        """The Hz by which a density becomes power in `morlet_power`'s default scaling."""
        return np.asarray(np.sqrt(np.pi) / 2 * self.freqs / self.cycles)


def wavelets_around(
    band: tuple[float, float], sfreq: float, freq_range: object, n_cycles: object
) -> tuple[FloatArray, FloatArray]:
    """Return frequencies, even in log frequency and through both ends of the band, and cycles."""
    low, high = band
    chosen = freq_range is not None
    if not chosen:
        freq_range = (low / 3, max(high, min(max(40.0, 2 * high), 0.4 * sfreq)))
    first, last = check_band(freq_range, sfreq, "freq_range")
    if first > low or last < high:
        raise ValueError(
            f"band=({low:g}, {high:g}) must lie inside freq_range=({first:.3g}, {last:.3g}), and "
            "needs flanks of an octave in all in which to follow the background. Widen the range."
        )
    steps = np.log(2) / WAVELETS_AN_OCTAVE * np.arange(1, 100)
    count = max(2, round(np.log(high / low) / steps[0]) + 1)
    freqs = np.r_[low * np.exp(-steps[::-1]), np.geomspace(low, high, count), high * np.exp(steps)]
    freqs = freqs[within(freqs, first, last)]
    cycles = usual_cycles(freqs)
    if n_cycles is not None:
        cycles[:] = check_number(n_cycles, "n_cycles", at_least=1)
    # Wavelets that were asked for are kept across Nyquist, where they draw a warning.
    kept = chosen | _clear_of([(sfreq / 2, np.inf)], freqs, cycles)
    kept[: within(freqs, *band).stop] = True
    return freqs[kept], cycles[kept]


def shared_range(
    meter: Meter,
    recordings: Sequence[Recording],
    exclude: Sequence[Pair],
    chosen: bool,
    band: tuple[float, float] | None = None,
) -> Range:
    """Keep the wavelets that fit every epoch and, unless they were `chosen`, avoid the filters."""
    freqs, cycles = meter.freqs, meter.cycles
    spectra = [one.spectrum for one in recordings if one.spectrum is not None]
    if not spectra:
        raise ValueError("Every recording has flat or non-finite trials. Drop those trials first.")
    axis = min((own for own, _ in spectra), key=len)[1:]
    filters = find_filters(axis, np.array([np.interp(axis, *one) for one in spectra]))
    kept = np.arange(freqs.size) >= max(one.lowest for one in recordings)
    included = _outside(exclude, freqs)
    if chosen:
        beyond = [(0, 0.999 * freqs[kept][0]), (1.001 * freqs[-1], np.inf)]
        filters.warn(axis[_outside([*exclude, *beyond], axis)])
    else:
        included &= _clear_of(filters.notches, freqs, cycles)
        kept &= _clear_of([(-np.inf, filters.highpass), (filters.lowpass, np.inf)], freqs, cycles)
    if band is not None:
        kept[within(freqs, *band)] = True
        if not chosen and (band[0] < filters.highpass or band[1] > filters.lowpass):
            warn(
                f"The data seem filtered outside {filters.highpass:.3g} to {filters.lowpass:.3g} "
                f"Hz, which reaches into band=({band[0]:g}, {band[1]:g}), so the correction is "
                "unreliable. Filter less."
            )
    seconds = np.ptp(np.array([meter.baseline, meter.window]), axis=1)
    n_independent = np.hypot(1, seconds * np.median(np.sqrt(2 * np.pi) * freqs / cycles))
    n_times = recordings[0].power.shape[2] - 1
    n_independent = np.r_[n_independent[0], np.full(n_times, n_independent[1] / n_times)]
    return Range(kept, freqs[kept], cycles[kept], included[kept], n_independent)


def _outside(bands: Sequence[Pair], freqs: FloatArray) -> BoolArray:
    outside = np.ones(freqs.size, dtype=bool)
    for band in bands:
        outside[within(freqs, *band)] = False
    return outside


def _clear_of(bands: Sequence[Pair], freqs: FloatArray, cycles: FloatArray) -> BoolArray:
    """Return the wavelets whose main lobes stay out of all the bands."""
    clear = np.ones(freqs.size, dtype=bool)
    for low, high in bands:
        clear &= (freqs * (1 + 1 / cycles) <= low) | (freqs * (1 - 1 / cycles) >= high)
    return clear
