"""What every fit shares: checking the spectra, solving by chunks, and building the result."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..._core import (
    AnyArray,
    BoolArray,
    FloatArray,
    Pair,
    check_array,
    check_axis,
    check_memory,
    check_n_jobs,
    check_pair,
    map_tasks,
    name_first,
    one_warning,
    warn,
    within,
)
from .._model import DOUBTS, explains_nothing, find_filters, misses_a_floor
from ._result import PEAK_FIELDS, SpectrumFit
from ._survey import Survey

Bands: TypeAlias = Sequence[Pair] | Pair

FEWEST_BINS = 5
_CHUNK_BINS = 2**16
_PLAIN_FIELDS = (
    *("exponent_stderr", "offset", "offset_stderr", "r_squared", "misfit"),
    *("floor", "muscle", "low_exponent", "break_frequency"),
)
_DOUBT_TYPE = np.array(list(DOUBTS)).dtype


@dataclass(frozen=True)
class Bins:
    """The frequencies inside a fit's range, and which of them are fitted."""

    freqs: FloatArray
    included: BoolArray

    @property
    def fitted(self) -> FloatArray:
        """The included frequencies."""
        return self.freqs[self.included]


# Maps positive power in the included bins, (n_rows, n_included), to fields of `SpectrumFit` with
# one row a spectrum. Curves cover all of `Bins.freqs`. A NaN exponent marks a failure. It gets
# the bins, the power and, if the fit takes them, the rows' numbers of averages.
Solver: TypeAlias = Callable[..., dict[str, AnyArray]]


def run_fit(
    method: str,
    solver: Solver,
    freqs: Any,
    power: Any,
    freq_range: Any,
    exclude: Any,
    *,
    fewest_bins: int = FEWEST_BINS,
    n_averages: AnyArray | None = None,
    chunk_rows: int | None = None,
    seek_filters: bool = True,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> SpectrumFit:
    """Check the spectra, fit the usable ones with `solver`, and warn once of what is doubtful.

    `n_averages`, of all spectra or of each, is for a solver that takes it.
    """
    check_n_jobs(n_jobs)
    axis = check_axis(freqs, "freqs")
    values = np.atleast_1d(check_array(power, "power"))
    check_axis(axis, "freqs", values.shape[-1])
    span, bins = select_bins(axis, freq_range, exclude, fewest_bins)
    check_memory((4, *values[..., span].shape), "Fit fewer spectra at a time.")
    spectra = np.array(values[..., span], dtype=np.float64, order="C")
    fitted = spectra if bins.included.all() else spectra[..., bins.included]

    survey = Survey(axis, values)
    with one_warning():
        usable = survey.find_usable(bins.fitted)
        rows = fitted.reshape(usable.size, -1)
        rows = rows if usable.all() else rows[usable.ravel()]
        if marks := seek_filters and _describe_filters(survey, bins.fitted, rows, usable):
            warn(marks)
        arrays = [rows]
        if n_averages is not None:
            arrays.append(_count_averages(n_averages, survey, bins.fitted, usable))
        step = chunk_rows or max(1, _CHUNK_BINS // bins.freqs.size)
        chunks = [[a[start : start + step] for a in arrays] for start in range(0, len(rows), step)]
        solve = partial(_solve, solver, bins)
        parts = list(map_tasks(solve, chunks, n_jobs=n_jobs, progress=progress))
        fit = _assemble(method, bins, spectra, usable, parts)
        failed = usable & np.isnan(fit.exponent)
        if failed.any():
            warn(
                f"The {method} fit failed for {name_first(failed, 'power')} ({failed.sum()} of "
                f"{failed.size} spectra), whose results are NaN. Try a simpler model."
            )
        if not marks:  # a filter bends a spectrum too, and is the thing to mend
            warn_of_doubts(np.asarray(fit.doubt), DOUBTS, "power")
    return fit


def _count_averages(
    stated: AnyArray, survey: Survey, fitted: FloatArray, usable: BoolArray
) -> FloatArray:
    """Return each usable spectrum's averages; a padded bin is worth less than the default of 1."""
    counts = each_usable("n_averages", stated, usable)
    if not (counts == 1).all():
        return survey.count_averages(fitted, usable, counts)
    return survey.count_averages(fitted, usable) if survey.padding(fitted) > 1 else counts


def each_usable(name: str, values: AnyArray, usable: BoolArray) -> FloatArray:
    """Return a positive setting, given once or for each spectrum, for the usable spectra."""
    if values.shape != usable.shape and (
        values.ndim not in (0, usable.ndim)
        or any(
            size not in (1, needed)
            for size, needed in zip(values.shape, usable.shape, strict=False)
        )
    ):
        raise ValueError(
            f"{name} has shape {values.shape}, but must be one number, or one for each spectrum: "
            f"shape {usable.shape}, with 1 for an axis along which it is the same."
        )
    chosen = np.broadcast_to(values, usable.shape)[usable].astype(np.float64)
    if not ((chosen > 0) & (chosen < np.inf)).all():
        raise ValueError(f"{name} must be finite and above 0, but its least is {chosen.min():g}.")
    return chosen


def _describe_filters(
    survey: Survey, fitted: FloatArray, rows: FloatArray, usable: BoolArray
) -> str:
    """Search the mean spectrum, and then the one that falls furthest below its own line."""
    if not len(rows):
        return ""
    found = survey.filters.describe(fitted)
    if found or len(rows) == 1:
        return found
    logs, x = np.log(rows), np.log(fitted) - np.log(fitted).mean()
    logs -= np.outer(logs @ x / (x @ x), x)
    worst = np.argwhere(usable)[(logs.min(axis=-1) - logs.mean(axis=-1)).argmin()]
    spectrum = survey.power[tuple(worst)].astype(np.float64)
    filters = find_filters(survey.freqs, spectrum, n_tried=len(rows))
    return filters.describe(fitted, f"power[{', '.join(map(str, worst))}]")


def warn_of_doubts(doubt: AnyArray, meanings: Mapping[str, str], name: str) -> None:
    """Name the first spectrum with each doubt, and give its meaning and remedy."""
    for key, meaning in meanings.items():
        if (flagged := doubt == key).any():
            count = f" ({flagged.sum()} of {flagged.size} spectra)" if flagged.ndim else ""
            warn(f"{name_first(flagged, name)}{count} {meaning}. The fit's doubt is {key!r}.")


def select_bins(
    freqs: FloatArray, freq_range: Any, exclude: Any, fewest_bins: int = FEWEST_BINS
) -> tuple[slice, Bins]:
    """Return the slice of `freqs` inside the range and above 0 Hz, and its bins."""
    low, high = check_pair(freq_range, "freq_range", "Hz")
    stated = f"freq_range=({low:g}, {high:g})"
    steps = np.diff(freqs) if freqs.size > 1 else np.zeros(1)
    if low < 0:
        raise ValueError(f"{stated} must not start below 0 Hz.")
    if high > freqs[-1] + 1.001 * steps[-1]:
        raise ValueError(
            f"{stated} goes beyond the highest frequency of the spectrum, {freqs[-1]:g} Hz. Lower "
            "it, or check that freqs are in Hz and come from the right sfreq."
        )
    span = within(freqs, low, high)
    span = slice(max(span.start, int(np.searchsorted(freqs, 0.0, side="right"))), span.stop)
    included = np.ones(freqs.size, dtype=bool)
    for band in check_exclude(exclude):
        included[within(freqs, *band)] = False
    bins = Bins(freqs[span], included[span])

    count = int(bins.included.sum())
    if count < fewest_bins:
        share = count / bins.freqs.size if count else 1.0
        seconds = fewest_bins / max(share * (high - low), 1e-3)
        left = "" if bins.included.all() else " outside the excluded or censored bands"
        raise ValueError(
            f"{stated} holds {count} frequency bins{left}, but this fit needs {fewest_bins}. Widen "
            f"the range, or take the spectrum from windows of at least "
            f"{math.ceil(100 * seconds) / 100:g} s."
        )
    return span, bins


def check_exclude(exclude: Any) -> list[tuple[float, float]]:
    """Return bands in Hz from a sequence of them, or from one alone."""
    if exclude is None:
        return []
    try:
        bands = list(exclude)
    except TypeError:
        raise TypeError(f"exclude={exclude!r} must list bands in Hz, such as [(45, 55)].") from None
    if bands and np.isscalar(bands[0]):
        bands = [bands]
    return [check_pair(band, "exclude", "Hz") for band in bands]


def explained_share(observed: FloatArray, predicted: FloatArray) -> FloatArray:
    """Return R² of each row; NaN where there is no variance to explain."""
    residual = observed - predicted
    centred = observed - observed.mean(axis=-1, keepdims=True)
    total = np.vecdot(centred, centred)
    varies = np.ptp(observed, axis=-1) > 0
    share: FloatArray = 1 - np.vecdot(residual, residual) / np.where(varies, total, np.nan)
    return share


def _solve(solver: Solver, bins: Bins, chunk: list[FloatArray]) -> dict[str, AnyArray]:
    power, found = chunk[0], solver(bins, *chunk)
    model = found.get("model", found["background"])[:, bins.included]
    if "r_squared" not in found:
        found["r_squared"] = explained_share(np.log(power), np.log(model))
    poor = explains_nothing(power, model, found["r_squared"])
    if "doubt" not in found:
        floored = misses_a_floor(bins.fitted, power, found["background"][:, bins.included])
        found["doubt"] = np.where(floored, "floor", "")
    found["doubt"] = np.where(poor, "unexplained", found["doubt"])
    return found


def _assemble(
    method: str, bins: Bins, power: FloatArray, usable: BoolArray, parts: list[dict[str, AnyArray]]
) -> SpectrumFit:
    """Spread the solved rows over the leading axes, with NaN wherever nothing was found."""
    positions = np.flatnonzero(usable)

    def gather(name: str, *tail: int, fill: Any = np.nan) -> Any:
        values = np.full((usable.size, *tail), fill, dtype=_DOUBT_TYPE if fill == "" else None)
        start = 0
        for part in parts:
            if name in part:
                found = part[name]
                rows = positions[start : start + len(found)]
                if tail:
                    values[rows, : found.shape[1]] = found[:, : tail[0]]
                else:
                    values[rows] = found
                start += len(found)
        return values.reshape((*usable.shape, *tail))[()]

    solved = parts[0] if parts else {}
    n_peaks = gather("n_peaks", fill=0)
    exponent = gather("exponent")
    knee = gather("knee") if "knee" in solved else np.where(np.isnan(exponent), np.nan, 0.0)[()]
    n_coefficients = 2 if method == "linear" else np.shape(solved.get("coefficients", ()))[-1]
    n_lines = max((np.shape(part.get("line_frequency", ()))[-1] for part in parts), default=0)
    return SpectrumFit(
        method=method,
        exponent=exponent,
        knee=knee,
        knee_in_range=(knee >= bins.fitted[0]) & (knee <= bins.fitted[-1]),
        n_peaks=n_peaks,
        coefficients=gather("coefficients", n_coefficients),
        order=gather("order", fill=0),
        freqs=bins.freqs,
        included=bins.included,
        power=power,
        background=gather("background", bins.freqs.size),
        model=gather("model" if "model" in solved else "background", bins.freqs.size),
        doubt=gather("doubt", fill=""),
        line_frequency=gather("line_frequency", n_lines),
        **{name: gather(name) for name in _PLAIN_FIELDS},
        **{name: gather(name, int(n_peaks.max())) for name in PEAK_FIELDS},
    )
