"""Notes on columns that can be read, but may not mean what the user thinks."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...._core import BoolArray, IntArray
from ._columns import Column
from ._labels import likely_slips
from ._terms import Term, could_be_codes

_NAMES_GROUPS = re.compile(r"group|cond|site|cent(er|re)\b|diagnos|scanner|cohort|type|code", re.I)
_BARELY = 0.01  # a number with less of its variance within subjects belongs to the person


def index_notes(columns: Sequence[Column], subject: Column) -> list[str]:
    """Tell of pandas columns whose indexes show that their rows do not belong together."""
    indexes = [(f"the index of {c.argument}", c.index) for c in columns if c.index]
    named = [index for _, index in indexes if isinstance(index[0], str)]
    if any(set(index) == set(subject.items) for index in named):
        indexes.append(("subject", subject.items))
    for (first, a), (second, b) in combinations(indexes, 2):
        if a != b and _same_kind_of_rows(a, b):
            row = next(k for k, (x, y) in enumerate(zip(a, b, strict=True)) if x != y)
            return [
                f"Columns are taken by position, but {first} and {second} are in different orders: "
                f"row {row} is {a[row]!r} in one and {b[row]!r} in the other. People may have got "
                "each other's values. Join the columns into one table first. If the positions are "
                "right, pass them with .to_numpy()."
            ]
    return []


def _same_kind_of_rows(a: list[object], b: list[object]) -> bool:
    """Tell whether two indexes name the same rows; a count from 0 may be only a default."""
    counting = list(range(len(a))) in (a, b)
    return Counter(a) == Counter(b) or (not counting and not set(a).isdisjoint(b))


def slip_notes(column: Column) -> list[str]:
    """Tell of labels that look like typing errors."""
    return [
        f"{column.argument} holds {rare!r}, which is not counted as {usual!r}. If it is a typing "
        "error, mend it."
        for rare, usual in likely_slips(column.items).items()
    ]


def code_notes(column: Column, between_subjects: bool) -> list[str]:
    """Tell of numbers that get a slope, but look like codes for three or more groups."""
    if not column.numeric or len(column.present) < 3 or not could_be_codes(column):
        return []
    codes = np.unique(column.values[~column.missing])
    # pandas stores whole numbers as floats once one of them is missing.
    whole = column.missing.any() or not isinstance(column.present[0], float)
    counting = whole and codes[0] in (0, 1) and codes[-1] - codes[0] == codes.size - 1
    if not (_NAMES_GROUPS.search(column.name) or (between_subjects and counting)):
        return []
    return [
        f"{column.argument} holds only {', '.join(f'{code:g}' for code in codes)}, which are taken "
        "as amounts and get one slope. If they are codes for groups, choose levels or weights for "
        "an effect, and make a covariate categorical."
    ]


def barely_within_notes(
    column: Column, term: Term, subject: IntArray, used: BoolArray
) -> list[str]:
    """Tell of a column, such as the exact age at each session, that hardly varies in a person."""
    if not term.within:
        return []
    values, row = term.values[used], np.unique(subject[used], return_inverse=True)[1]
    own = values - (np.bincount(row, values) / np.bincount(row))[row]
    if own.var() > _BARELY * values.var():
        return []
    return [
        f"{column.argument} differs between subjects, but hardly within them (SD {own.std():.2g}, "
        f"against {values.std():.2g} in all). Only its small changes within subjects are used. To "
        "compare people, give all rows of a person the same value, such as their mean."
    ]
