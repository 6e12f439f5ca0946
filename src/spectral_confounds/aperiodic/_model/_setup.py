"""Lay out, once for each set of frequencies and terms, what the kernels need."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from ..._core import BoolArray, FloatArray, IntArray
from ._blur import Blur
from ._settings import Settings, Terms

if TYPE_CHECKING:
    from ._start_kernel import Templates
    from ._terms_kernel import Problem, Workspace

STEEPEST = 20.0
_SPARE_BINS = 3
_VECTOR_LENGTH = 16
_CACHE_LINE = 64  # bytes
_N_START_WIDTHS = 5
_DEPARTURE_SDS = (0.35, 0.2, 0.18)  # in log power, for Legendre polynomials of order 2 and up
# Bins weigh this power of 1/f in a bent background's mean slope. It agrees best with fooof's on
# real spectra; at 0, muscle activity in the top octave turns exponents negative.
_LOW_BINS_FAVOURED = 0.125
_FLANKS_SD = 0.3
_KNEE_SD = 3.0  # in the log power that a knee takes off the lowest bin
_USUAL_SPAN = 3.0  # of log frequency, as from 2 to 40 Hz
_MUSCLE_CORNER, _CORNER_SD = 25.0, 0.4  # Hz, and in logs
_FAINTEST_LOBE = 1e-6
_WIDEST_START = 0.25  # a peak's standard deviation over its centre


@dataclass(frozen=True)
class Layout:
    """The kernels' constant arguments."""

    freqs: FloatArray
    problem: Problem
    templates: Templates
    too_smooth: FloatArray  # by number of peaks: a deviance a bin that no periodogram falls below

    def workspace(self) -> Workspace:
        """Return fresh scratch arrays."""
        from ._terms_kernel import Workspace

        size, n_bins = self.problem.limits.shape[1], self.problem.octaves.size
        parts = _aligned(np.ones((size + 2, self.problem.freqs.size)))
        return Workspace(
            power=_aligned(np.ones(n_bins)),
            weight=_aligned(np.zeros(n_bins)),
            parts=parts,
            seen=_aligned(np.ones((size + 2, n_bins))) if len(self.problem.blur) else parts,
            scratch=_aligned(np.zeros(max(n_bins, parts.shape[1]))),
            scale=_aligned(np.zeros(n_bins)),
            residual=_aligned(np.zeros(n_bins)),
            slopes=_aligned(np.zeros((size + 1, n_bins))),
            information=np.zeros((size + 1, size + 1)),
            factored=np.zeros((size, size)),
            score=np.zeros(size + 1),
            step=np.zeros(size),
            trial=np.zeros(size),
        )


def lay_out(freqs: FloatArray, included: BoolArray, settings: Settings) -> Layout:
    """Return the layout for these bins, of which the `included` ones are fitted."""
    return _lay_out(freqs.tobytes(), included.tobytes(), settings)


@lru_cache(maxsize=16)
def _lay_out(freq_bytes: bytes, included_bytes: bytes, settings: Settings) -> Layout:
    from ._terms_kernel import Problem

    freqs = np.frombuffer(freq_bytes)
    fitted = freqs[np.frombuffer(included_bytes, dtype=bool)]
    grid = freqs if settings.blur is None else settings.blur.grid(freqs)
    spread = None if settings.blur is None else settings.blur.weights(freqs, grid)
    x = np.log(_padded(grid) / fitted[0])
    departures = settings.policy.looseness * _departures(np.log(fitted / fitted[0]), x)
    background, places = _background_limits(settings.terms, len(departures), fitted)
    knee, slopes, floor, muscle = places
    peaks = _peak_limits(settings, fitted, grid, len(background) - len(departures))
    blur, blur_starts = _banded(spread, x.size)
    problem = Problem(
        _aligned(_padded(grid)),
        _aligned(x),
        _aligned(departures),
        blur,
        blur_starts,
        float(fitted[0]),
        float(fitted[-1]),
        knee,
        slopes,
        floor,
        muscle,
        len(background),
        3 + settings.terms.heavy_flanks,
        np.array(background + peaks, dtype=np.float64).T.copy(),
        settings.policy.valley_pull,
        settings.policy.caution,
        _aligned(_octave_weights(freqs, fitted)),
    )
    counts = np.arange(len(peaks) // problem.stride + 1)
    spare = np.maximum(fitted.size - len(background) - 3 * counts, 1)
    too_smooth = np.minimum(special.chdtri(spare, 1 - 1e-7), 0.5 * spare) / fitted.size
    return Layout(freqs, problem, _templates(problem, freqs, settings.blur), too_smooth)


def mean_line(log_freqs: FloatArray) -> FloatArray:
    """Return the matrix, (2, n_freqs), that takes a log curve to its mean level and slope."""
    weights = np.exp(-_LOW_BINS_FAVOURED / 2 * log_freqs)
    line = np.vander(log_freqs, 2, increasing=True)
    return np.asarray(np.linalg.pinv(line * weights[:, np.newaxis]) * weights)


def _octave_weights(freqs: FloatArray, fitted: FloatArray) -> FloatArray:
    """Weigh each octave alike: the lowest has few bins, and peaks would take it over cheaply.

    Rhythms fill more of a narrow range, so there all weigh less.
    """
    widths = np.gradient(np.log(fitted))
    room = min(math.log(fitted[-1] / fitted[0]) / _USUAL_SPAN, 1.0) ** 4
    return np.asarray(np.interp(_padded(freqs), fitted, room * widths / widths.mean()))


def _aligned(values: FloatArray) -> FloatArray:
    """Return a copy that starts on a cache line, so that no vector in a kernel straddles two."""
    spare = np.empty(values.size + _CACHE_LINE // 8)
    start = -spare.ctypes.data % _CACHE_LINE // 8
    spare[start : start + values.size] = values.ravel()
    return spare[start : start + values.size].reshape(values.shape)


def _padded(values: FloatArray) -> FloatArray:
    return np.pad(values, (0, -values.size % _VECTOR_LENGTH), mode="edge")


def _departures(fitted: FloatArray, x: FloatArray) -> FloatArray:
    """Return smooth curves with no level or slope over the fitted bins, scaled to their priors."""
    span = fitted[-1]
    orders = 2 + np.arange(min(len(_DEPARTURE_SDS), max(fitted.size // 4 - 1, 0)))
    curves = np.zeros((orders.size, x.size))
    for curve, order, sd in zip(curves, orders, _DEPARTURE_SDS, strict=False):
        shape = np.polynomial.Legendre.basis(order, domain=(0, span))
        level, slope = mean_line(fitted) @ shape(fitted)
        shape -= level + slope * shape.identity(domain=(0, span))
        curve[:] = sd * min(span / _USUAL_SPAN, 1.3) ** order * shape(np.clip(x, 0, span))
    return curves


def _background_limits(
    terms: Terms, n_departures: int, fitted: FloatArray
) -> tuple[list[tuple[float, ...]], list[int]]:
    """Return a row of `Problem.limits` for each parameter, and where the named terms start."""
    span, corner = math.log(fitted[-1] / fitted[0]), math.log(_MUSCLE_CORNER / fitted[0])
    rows: list[tuple[float, ...]] = [(-150, 150, 3, 0, 0), (-STEEPEST, STEEPEST, 2, 0, 0)]
    rows += n_departures * [(-50, 50, 4, 0, 1)]
    added = (0, 1e6, 10, 0, 1e-4)  # in units of the lowest valley
    named = (
        (terms.knee, [(0, 60, 2, 0, _KNEE_SD**-2)]),
        (terms.two_slopes, [(-8, 8, 1, 0, 2.0**-2), (0, span, 0.5, span / 2, (span / 4) ** -2)]),
        (terms.floor, [added]),
        (terms.muscle, [added, (corner - 1, corner + 2, 0.5, corner, _CORNER_SD**-2)]),
    )
    places = []
    for used, parameters in named:
        places.append(len(rows) if used else 0)
        rows += parameters if used else []
    return rows, places


def _peak_limits(
    settings: Settings, fitted: FloatArray, grid: FloatArray, n_background: int
) -> list[tuple[float, ...]]:
    count = min(settings.max_n_peaks, (fitted.size - n_background - _SPARE_BINS) // 3)
    narrowest = max(settings.width_limits[0], float(np.diff(grid).min())) / 2
    widest = max(settings.width_limits[1] / 2, narrowest)
    rows: list[tuple[float, ...]] = []
    for k in range(count):
        low, high = settings.peak_in if settings.peak_in and k == 0 else fitted[[0, -1]]
        rows += [
            (-150, 150, 2, 0, 0),
            (low, high, widest / 3, 0, 0),
            (math.log(narrowest), math.log(widest), 0.7, 0, 0),
        ]
        rows += [(0, 1, 0.5, 0, _FLANKS_SD**-2)] * settings.terms.heavy_flanks
    return rows


def _banded(spread: FloatArray | None, n_grid: int) -> tuple[FloatArray, IntArray]:
    """Keep the stretch of each bin's weights that matters, and where it starts."""
    if spread is None:
        return np.zeros((0, 0)), np.zeros(0, dtype=np.intp)
    matters = spread > _FAINTEST_LOBE
    starts, stops = matters.argmax(axis=1), spread.shape[1] - matters[:, ::-1].argmax(axis=1)
    width = _VECTOR_LENGTH * math.ceil((stops - starts).max() / _VECTOR_LENGTH)
    starts = np.minimum(starts, n_grid - width)
    wide = np.pad(spread, ((0, 0), (0, n_grid - spread.shape[1])))
    return np.take_along_axis(wide, starts[:, np.newaxis] + np.arange(width), axis=1), starts


def _templates(problem: Problem, freqs: FloatArray, blur: Blur | None) -> Templates:
    """Lay Gaussians of several widths over the bins, a width apart."""
    from ._prior_kernel import ROOM, ROOM_SD, WIDTH_PER_HZ, WIDTH_SD
    from ._start_kernel import Templates
    from ._terms_kernel import LOWER, UPPER

    log_widths = np.zeros(1)
    if problem.limits.shape[1] > problem.n_background:
        least, most = problem.limits[[LOWER, UPPER], problem.n_background + 2]
        log_widths = np.linspace(least, most, 2 * _N_START_WIDTHS + 1)[1::2]
    starts = [
        np.unique(np.searchsorted(freqs, np.arange(freqs[0], freqs[-1], sd)))
        for sd in np.exp(log_widths)
    ]
    centres = freqs[np.minimum(np.concatenate(starts), freqs.size - 1)]
    sds = np.repeat(np.exp(log_widths), [len(each) for each in starts])
    blurred = (
        sds
        if blur is None
        else np.hypot(sds, np.interp(centres, freqs, blur.half_width(freqs, 0.68)))
    )
    first = np.searchsorted(freqs, centres - 2.5 * blurred)
    lengths = np.searchsorted(freqs, centres + 2.5 * blurred, side="right") - first
    bounds = np.concatenate([[0], np.cumsum(lengths)])
    owner = np.repeat(np.arange(centres.size), lengths)
    under = freqs[np.arange(bounds[-1]) + (first - bounds[:-1])[owner]]
    templates = np.exp(-0.5 * ((under - centres[owner]) / blurred[owner]) ** 2)
    templates /= np.bincount(owner, templates)[owner]

    room = np.minimum(centres - problem.lowest, problem.highest - centres) / sds
    costs = (np.log(sds / (WIDTH_PER_HZ * centres)) / WIDTH_SD) ** 2
    costs += (np.maximum(ROOM - room, 0) / ROOM_SD) ** 2
    # One that starts wide would cover two rhythms, and stay there.
    costs[(sds > _WIDEST_START * centres) & (sds > sds.min())] = np.inf
    heights, sizes = math.sqrt(2) * blurred / sds, 1 / np.bincount(owner, templates**2)
    return Templates(centres, np.log(sds), heights, sizes, costs, first, bounds, templates)
