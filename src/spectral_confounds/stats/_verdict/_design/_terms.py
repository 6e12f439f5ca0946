"""What a column becomes in a model: an effect, what it interacts with, or a covariate."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...._core import BoolArray, FloatArray, IntArray
from ._columns import Column
from ._labels import one_line, quoted
from ._numbers import is_number, means_no_number
from ._planned import Planned

MOST_CODES = 10  # more different numbers than this are amounts, not codes for groups or sites
ROWS_A_CODE = 3  # and so are numbers that fewer rows than this share, on average


@dataclass(frozen=True, eq=False)
class Term:
    """An effect, what it interacts with, or a covariate."""

    name: str  # the user's own; empty if the column came without one
    values: FloatArray  # (n_recordings,): numbers, or 0 and 1 for labels; NaN where not used
    levels: tuple[str, ...] = ()  # the two labels; none for numbers
    within: bool = False  # whether it varies within subjects
    stand_in: str = "the tested variable"
    # For weights, `values` is what a contrast of 1 adds, and `levels` names its two sides.
    planned: Planned | None = None

    @property
    def called(self) -> str:
        """What a sentence calls it."""
        return self.name or self.stand_in

    @property
    def formula(self) -> str:
        """Its effect in words, as "closed minus open" or "slope on age"."""
        if self.planned is not None:
            return f"{self.levels[1]} minus {self.planned.side(-1, ' minus ')}"
        return " minus ".join(self.levels[::-1]) or f"slope on {self.called}"

    @property
    def cell_names(self) -> tuple[str, ...]:
        """The names of its levels, or of its values below and above their mean."""
        if self.planned is not None:
            return self.planned.labels
        name = self.called.removeprefix("the ")
        return self.levels or (f"lower {name}", f"higher {name}")

    def cells(self, included: BoolArray) -> IntArray:
        """Return each recording's place among `cell_names`."""
        if self.planned is not None:
            return np.maximum(self.planned.level, 0)
        return np.asarray(self.values > self.values[included].mean(), dtype=np.intp)

    def span(self, included: BoolArray) -> float:
        """Return how many of its units are like one step between two levels."""
        if self.planned is not None:
            return float(2 / np.abs(self.planned.weights).sum())
        return 1.0 if self.levels else float(2 * self.values[included].std())


def effect_term(column: Column, levels: object, option: str) -> tuple[Column, Term]:
    """Return the column as it was read, and numbers as they are or two labels as 0 and 1."""
    as_text = sum(map(is_number, column.present)) > 2 and column.mostly_numbers
    if levels is None and (column.numeric or as_text):
        column = _varying(column.as_numbers())
        return column, Term(column.name, column.values)
    chosen = list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else []
    column = _varying(column.as_labels(chosen))
    present = column.distinct()
    if levels is None and len(present) > 2:
        raise ValueError(
            f"{column.argument} has {len(present)} labels ({quoted(present)}). Choose a pair, as "
            f"{option}=({present[0]!r}, {present[1]!r}), or pass numbers for a slope. For a "
            "contrast of several levels, pass weights."
        )
    pair = present if levels is None else [column.find(label) for label in chosen]
    if len(pair) != 2 or pair[0] == pair[1] or None in pair:
        raise ValueError(
            f"{option}={levels!r} must be two different values of {column.argument}, the reference "
            f"first. Choose from {quoted(present)}."
        )
    first, second = map(one_line, pair)
    column = column.noting(
        f"The labels of {column.argument} are sorted as text, so the effect is {second} minus "
        f"{first}, although their own order is the opposite. Choose the reference with "
        f"{option}=({pair[1]!r}, {pair[0]!r}).",
        when=levels is None and _out_of_order(column, *pair),
    )
    codes = column.codes(pair)
    return column, Term(column.name, np.where(codes < 0, np.nan, codes), (first, second))


def covariate_terms(column: Column) -> tuple[Column, list[Term]]:
    """Return the column as it was read, and numbers or an indicator for each label but one."""
    if column.numeric or (column.mostly_numbers and not could_be_codes(column)):
        column = column.as_numbers().noting(
            f"{column.argument} holds numbers as text, which we read as numbers. If they are "
            "labels, make the column categorical.",
            when=not column.numeric,
        )
        return column, [Term(column.name, column.values)]
    column = column.as_labels()
    levels = column.distinct()
    with_digits = sum(one_line(label)[:1] in "0123456789$" for label in levels)
    like_numbers = 2 * with_digits > len(levels) and not column.categories
    unknown = [label for label in levels if means_no_number(label) and label != "none"]
    column = column.noting(
        f"{column.argument} is text, so each of its {len(levels)} values ({quoted(levels)}) is a "
        "label with a mean of its own. For a slope, pass plain numbers. If they are labels, make "
        "the column categorical.",
        when=len(levels) > 2 and like_numbers,
    ).noting(
        f"{column.argument} holds {quoted(unknown)}, which counts as a label of its own. If it "
        "means 'missing', write NaN in its place.",
        when=unknown and len(levels) > 2 and not column.categories,
    )
    codes, missing = column.codes(levels), column.missing
    indicators = (codes == k for k in range(1, max(2, len(levels))))
    return column, [Term(column.name, np.where(missing, np.nan, flags)) for flags in indicators]


def could_be_codes(column: Column) -> bool:
    """Tell whether a column has so few values, and no fractions, that they may stand for groups."""
    present = column.present
    few = len(present) <= min(MOST_CODES, len(column.items) / ROWS_A_CODE)
    figures = [one_line(item).removesuffix(".0") for item in present if is_number(item)]
    return few and all(figure.lstrip("-").isdigit() for figure in figures)


def _varying(column: Column) -> Column:
    if len(column.present) < 2:
        held = quoted(column.present) or "no value"
        raise ValueError(
            " ".join([f"{column.argument} must vary, but it holds {held} only.", *column.notes])
        )
    return column


def _out_of_order(column: Column, first: object, second: object) -> bool:
    """Tell whether the column itself puts `second` before `first`."""
    if column.categories:
        return column.categories.index(second) < column.categories.index(first)
    a, b = one_line(first), one_line(second)
    if a.isdecimal() and b.isdecimal():
        return int(b) < int(a)
    return isinstance(first, str) and b < a
