"""What a check hands to the engine, and how it gathers that from the recordings."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    BoolArray,
    FloatArray,
    IntArray,
    check_choice,
    check_number,
    hold_warnings,
    map_subjects,
    warn,
)
from .._effect import finite_mean
from ._design import TwoGroups

_Out = TypeVar("_Out")

TOO_FEW = "Too few subjects could be measured."
ASSUMPTIONS = ("adds", "scales")

# Robust SDs of the cube root of power, which is nearly normal for noise of any bandwidth.
_OUTLYING = 5.0
_LEAST_EXCESS = 4.0  # times the median: however steady the others, a smaller trial cannot dominate


@dataclass(frozen=True, eq=False)
class Measure:
    """One value a recording, (n_recordings, ...); NaN where there is none. Maps add axes."""

    label: str
    unit: str
    values: FloatArray


@dataclass(frozen=True)
class Part:
    """What reports call one source of an effect."""

    label: str  # in tables and figures, as "Muscle activity"
    phrase: str  # in a sentence, as "muscle activity"


@dataclass(frozen=True, eq=False)
class Measures:
    """All that a check has measured."""

    observed: Measure  # the usual analysis
    parts: Mapping[str, Part]  # the sources of its effect, by key
    target: str  # the key of the part that the user claims has changed
    # For each admitted assumption, the values of every part but the target, in the usual unit.
    # The target is what they leave of the usual value, so the parts always add up.
    explained: Mapping[str, Mapping[str, FloatArray]]
    smallest_effect: float | FloatArray  # that "no effect" rules out
    target_error: float | FloatArray = 0.0  # a doubt of its effect that the values do not show
    # The keys of a report's `rivals`, each with the parts that it sums; none for a limit.
    rivals: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    others: Mapping[str, Measure] = field(default_factory=dict)  # shown as `contrasts`
    missing: Mapping[str, BoolArray] = field(default_factory=dict)  # why values are NaN
    too_few: str = TOO_FEW  # the reason, if most values are NaN
    n_trials: ArrayLike | None = None
    outlying: Sequence[IntArray] | None = None  # each recording's outlying trials

    def corrected(self, assumption: str) -> FloatArray:
        """Return the values of the target's part."""
        return np.asarray(self.observed.values - sum(self.explained[assumption].values()))

    def mean_over_channels(self) -> "Measures":
        """Average measures of shape (n_recordings, n_channels), as for a check of one channel."""

        def mean(measure: Measure) -> Measure:
            return replace(measure, values=finite_mean(measure.values, axis=1))

        known = np.isfinite(self.observed.values)
        explained = {
            name: {key: finite_mean(np.where(known, x, np.nan), axis=1) for key, x in parts.items()}
            for name, parts in self.explained.items()
        }
        return replace(
            self,
            observed=mean(self.observed),
            explained=explained,
            target_error=float(np.mean(self.target_error)),
            others={key: mean(other) for key, other in self.others.items()},
            missing={why: np.all(flags, axis=1) for why, flags in self.missing.items()},
        )


def check_assume(assume: object) -> tuple[str, ...]:
    """Return the admitted assumptions on how background and rhythm combine."""
    if assume is None:
        return ASSUMPTIONS
    return (str(check_choice(assume, "assume", ASSUMPTIONS)),)


def check_alpha(alpha: object) -> float:
    """Return the level of two-sided tests."""
    return check_number(alpha, "alpha", above=0, below=0.5)


def check_smallest_effect(smallest_effect: object) -> float | None:
    """Return the effect that "no effect" must rule out; None leaves it to the check."""
    if smallest_effect is None:
        return None
    return check_number(smallest_effect, "smallest_effect", above=0)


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
    return np.flatnonzero(flag_outlying(power.reshape(len(power), -1)).any(axis=1))


def flag_outlying(power: FloatArray) -> BoolArray:
    """Flag, in each column of (n_trials, ...), the trials with far more power than the others."""
    root = np.cbrt(power)
    typical = np.median(root, axis=0)
    spread = 1.4826 * np.median(np.abs(root - typical), axis=0)
    # The spread of a few trials may be small by chance.
    limit = typical + _OUTLYING * (1 + 8 / len(power)) * spread
    return np.asarray(root > np.maximum(limit, np.cbrt(_LEAST_EXCESS) * typical))
