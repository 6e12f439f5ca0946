"""What spoils untapered spectra: filters, lines that leak, and ERPs in the baseline."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage, special

from ..._core import FloatArray, warn
from ...stats import finite_mean
from .._account import exponent_of
from .._fits import FEWEST_BINS
from .._model import find_filters
from ._spectra import EventDesign, EventSpectra, outside

_LINE_HEIGHT = 10.0  # times its surroundings; a lower line leaks under 1% five bins away
_HANN_LOBE = 2  # bins on each side
_CHANCE = 7.0  # standard deviations; the tails are long, and there may be many channels


def screen(design: EventDesign, spectra: Sequence[EventSpectra]) -> list[EventSpectra]:
    """Keep a default range clear of the filters of all the spectra, and name other faults."""
    surveys = np.array([each.survey.power for each in spectra])
    filters = find_filters(spectra[0].survey.freqs, surveys)
    freqs = spectra[0].freqs
    clear = (freqs >= filters.highpass) & (freqs <= filters.lowpass)
    if design.freq_range is None and clear.sum() >= FEWEST_BINS:
        spectra = [each.keep(clear) for each in spectra]
    fitted = [each.keep(outside(each.freqs, design.exclude)) for each in spectra]
    if fitted[0].freqs.size >= FEWEST_BINS:  # the fit refuses fewer
        filters.warn(fitted[0].freqs)
        _warn_of_leaks(design, fitted)
        if design.remove_erp == "after":
            _warn_of_earlier_erps(fitted)
    return list(spectra)


def _warn_of_leaks(design: EventDesign, spectra: Sequence[EventSpectra]) -> None:
    """Warn if what lines outside the range leak into it moves the exponent beyond its error."""
    found = [_leak(each, design.sfreq) for each in spectra]
    shares = np.array(
        [leak / each.power[0] for (leak, _), each in zip(found, spectra, strict=True)]
    )
    shifts = exponent_of(spectra[0].freqs, -np.log1p(-np.minimum(shares, 0.99)))
    if beyond := _beyond(shifts, _unit_errors(spectra) / np.sqrt(_counts(spectra))):
        size, subject = beyond
        warn(
            f"A strong line at {found[subject][1]:.3g} Hz, as mains leaves, leaks into the range "
            f"through the untapered transform and moves the exponent by about {size:+.2g}. Remove "
            "it from the continuous recording first, with a notch or a low-pass filter."
        )


def _leak(spectra: EventSpectra, sfreq: float) -> tuple[FloatArray, float]:
    """Return the density that leaks from lines outside the range, and the worst one's frequency."""
    freqs, axis, power = spectra.freqs, spectra.survey.freqs, spectra.survey.power
    leak, worst = np.zeros_like(spectra.erp_power), (0.0, math.nan)
    mean = np.nan_to_num(finite_mean(power.reshape(-1, axis.size)))
    around = ndimage.median_filter(mean, 8 * _HANN_LOBE + 1, mode="mirror")
    tops = (mean > _LINE_HEIGHT * around) & (mean == ndimage.maximum_filter1d(mean, 3))
    outside = (axis > freqs[-1] + _HANN_LOBE * axis[1]) & (axis < axis[-1])
    for top in np.flatnonzero(tops & outside):
        side = 1 if mean[top + 1] > mean[top - 1] else -1
        ratio = math.sqrt(mean[top + side] / mean[top])  # under a Hann taper it places the line
        line = axis[top] + side * axis[1] * (2 * ratio - 1) / (ratio + 1)
        variance = axis[1] * power[..., top - _HANN_LOBE : top + _HANN_LOBE + 1].sum(axis=-1)
        angles = 2 * np.pi * (freqs + np.array([[line], [-line]])) / sfreq
        n_times = round(sfreq / np.diff(freqs).min())
        lobes = n_times / sfreq * np.sum(special.diric(angles, n_times) ** 2, axis=0)
        leak += np.multiply.outer(variance, lobes)
        worst = max(worst, (float(np.nansum(variance) * lobes.sum()), line))
    return leak, worst[1]


def _warn_of_earlier_erps(spectra: Sequence[EventSpectra]) -> None:
    """Warn if the baseline's own ERP moves the change beyond its error."""
    shifts = exponent_of(spectra[0].freqs, np.log([each.unlocked for each in spectra]))
    units, counts = _unit_errors(spectra), _counts(spectra)
    errors, by_chance = units * np.sqrt(2 / counts), _CHANCE * units / (counts - 1)
    if beyond := _beyond(shifts, np.maximum(errors, by_chance)):
        warn(
            "The baseline holds an ERP too, as earlier events or anticipation leave. Only the "
            f"later window loses its ERP, which moves the exponent's change by about "
            f"{beyond[0]:+.2g}. Pass remove_erp='both'."
        )


def _counts(spectra: Sequence[EventSpectra]) -> FloatArray:
    return np.array([each.n_trials for each in spectra], dtype=np.float64)


def _unit_errors(spectra: Sequence[EventSpectra]) -> float:
    """Return the standard error of one periodogram's exponent."""
    logs = np.log(spectra[0].freqs)
    return 1 / float(np.linalg.norm(logs - logs.mean()))


def _beyond(shifts: FloatArray, errors: FloatArray) -> tuple[float, int] | None:
    """Return the mean of (n_subjects, ...) shifts, if beyond its error, and who has the largest.

    A group's channels are averaged, as its test averages them; of one subject's the worst counts.
    """
    shifts = shifts.reshape(len(shifts), -1)
    own = np.nan_to_num(finite_mean(shifts, axis=1))
    size = own.mean() if len(own) > 1 else max(np.nan_to_num(shifts[0]), key=abs)
    beyond = abs(size) > np.linalg.norm(errors) / len(own)
    return (float(size), int(np.abs(own).argmax())) if beyond else None
