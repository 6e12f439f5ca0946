"""Designs that need no table: one group, or two conditions or groups as two sequences."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._core import FloatArray, IntArray, check_flag, check_group, check_memory
from ._design import Design
from ._labels import one_line
from ._rows import FEWEST_SUBJECTS
from ._terms import Term


def one_sample_design(n_recordings: int) -> Design:
    """Return the design that tests whether the mean of one value a subject is zero."""
    if n_recordings < FEWEST_SUBJECTS:
        raise ValueError(
            f"A test against the baseline needs the recordings of at least {FEWEST_SUBJECTS} "
            f"subjects, but there are {n_recordings}."
        )
    return Design(np.arange(n_recordings), np.ones(n_recordings, dtype=bool), ())


@dataclass(frozen=True, eq=False)
class TwoGroups:
    """One sequence after another, each still loading its subjects on demand."""

    group_a: Any
    group_b: Any

    def __len__(self) -> int:
        return len(self.group_a) + len(self.group_b)

    def __getitem__(self, index: int) -> Any:
        n_a = len(self.group_a)
        group, place = (self.group_a, index) if index < n_a else (self.group_b, index - n_a)
        return getattr(group, "iloc", group)[place]


def two_groups(group_a: Any, group_b: Any, paired: Any, names: Any) -> tuple[TwoGroups, Design]:
    """Check two groups and how they are to be compared, without loading a subject."""
    n_a = check_group(group_a, "group_a", min_subjects=FEWEST_SUBJECTS)
    n_b = check_group(group_b, "group_b", min_subjects=FEWEST_SUBJECTS)
    if check_flag(paired, "paired") and n_a != n_b:
        raise ValueError(
            f"paired=True needs the same subjects in the same order, but group_a has {n_a} and "
            f"group_b has {n_b}. Drop incomplete pairs, or pass paired=False for two groups."
        )
    if isinstance(names, str) or np.shape(names) != (2,):
        raise ValueError(f"names={names!r} must be two names, for group_a and group_b.")
    check_memory((n_a + n_b,), "Pass fewer subjects.", what="One value for each subject")
    subject = np.r_[np.arange(n_a), np.arange(n_b) + (0 if paired else n_a)]
    codes = np.repeat([0.0, 1.0], [n_a, n_b])
    effect = Term("", codes, tuple(map(one_line, names)), bool(paired))
    design = Design(subject, np.ones(subject.size, dtype=bool), (effect,), _from_groups=True)
    return TwoGroups(group_a, group_b), design


def strata(design: Design) -> IntArray:
    """Number the groups within which an effect between subjects is taken: the levels of `by`."""
    if len(design._terms) < 2 or any(term.within for term in design._terms):
        return np.zeros(design.n_recordings, dtype=np.intp)
    return design._terms[1].cells(design.included)


def within_term_of_interaction(design: Design) -> FloatArray | None:
    """Return the term that varies within subjects, if it interacts with one that does not."""
    within = [term for term in design._terms if term.within]
    return within[0].values if len(design._terms) == 2 and len(within) == 1 else None
