"""What a check hands to the engine, and how it gathers that from the recordings."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._core import BoolArray, FloatArray, IntArray, hold_warnings, map_subjects, warn
from ._design import TwoGroups

_Out = TypeVar("_Out")

TOO_FEW = "Too few subjects could be measured."

# Robust SDs of the cube root of power, which is nearly normal for noise of any bandwidth.
_OUTLYING = 5.0
_LEAST_EXCESS = 4.0  # times the median: however steady the others, a smaller trial cannot dominate


@dataclass(frozen=True, eq=False)
class Measure:
    """One value a recording; NaN where there is none."""

    label: str
    unit: str
    values: ArrayLike


@dataclass(frozen=True, eq=False)
class Measures:
    """All that a check has measured."""

    observed: Measure  # the usual analysis
    corrected: Measure
    predicted: Measure  # what the confounds alone would put in `observed`
    confounds: Mapping[str, Measure]
    smallest_effect: float  # that "no effect" rules out, as an estimate of `corrected`
    data: Any = None  # whatever the check's rivals need
    others: Mapping[str, Measure] = field(default_factory=dict)  # shown, but no confounds
    parts: Mapping[str, Measure] = field(default_factory=dict)  # of `observed`, in its unit
    tested: Measure | None = None  # `corrected` on a scale that wastes no subjects
    missing: Mapping[str, BoolArray] = field(default_factory=dict)  # why values are NaN
    too_few: str = TOO_FEW  # the reason, if most values are NaN
    n_trials: ArrayLike | None = None
    outlying: Sequence[IntArray] | None = None  # each recording's outlying trials
    trimmed: ArrayLike | None = None  # the tested values without them
    baseline: float | None = None  # a mean power, as a share of which `corrected` is also given


def measure_recordings(
    function: Callable[..., _Out],
    recordings: Any,
    *extras: Sequence[Any],
    n_jobs: int = 1,
    progress: bool | None = None,
) -> list[_Out]:
    """Call `map_subjects`, with errors and warnings that name recordings as the user does."""
    named = {"recordings": recordings}
    if isinstance(recordings, TwoGroups):
        named = {"group_a": recordings.group_a, "group_b": recordings.group_b}
    results: list[_Out] = []
    for name, group in named.items():
        own = [extra[len(results) : len(results) + len(group)] for extra in extras]
        results += map_subjects(function, group, *own, name=name, n_jobs=n_jobs, progress=progress)
    return results


@contextmanager
def noting() -> Iterator[list[str]]:
    """Keep a block's warnings in a list for the report, and give them as one when it ends."""
    with hold_warnings() as held:
        yield held
    if held:
        warn(" ".join(dict.fromkeys(held)))


def outlying_trials(power: FloatArray) -> IntArray:
    """Return the trials whose power, (n_trials, ...), is far above the others' in any column."""
    root = np.cbrt(power.reshape(len(power), -1))
    typical = np.median(root, axis=0)
    spread = 1.4826 * np.median(np.abs(root - typical), axis=0)
    # The spread of a few trials may be small by chance.
    limit = typical + _OUTLYING * (1 + 8 / len(power)) * spread
    return np.flatnonzero((root > np.maximum(limit, np.cbrt(_LEAST_EXCESS) * typical)).any(axis=1))
