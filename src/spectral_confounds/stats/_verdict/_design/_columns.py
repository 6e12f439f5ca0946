"""Read a table's columns: labels, numbers, and the gaps in either."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._core import BoolArray, FloatArray, IntArray

_NESTED = (list, tuple, np.ndarray)


@dataclass(frozen=True, eq=False)
class Term:
    """An effect, what it interacts with, or a covariate."""

    name: str  # the user's own; empty if the column came without one
    values: FloatArray  # (n_recordings,): numbers, or 0 and 1 for labels; NaN where not used
    levels: tuple[str, ...] = ()  # the two labels; none for numbers
    within: bool = False  # whether it varies within subjects
    stand_in: str = "the predictor"

    @property
    def called(self) -> str:
        """What a sentence calls it."""
        return self.name or self.stand_in


@dataclass(frozen=True, eq=False)
class Column:
    """One value a recording, taken by position."""

    argument: str
    name: str
    items: list[Any]
    missing: BoolArray
    numeric: bool

    def distinct(self) -> list[Any]:
        """Return the values that occur, sorted."""
        present = {item for item, gap in zip(self.items, self.missing, strict=True) if not gap}
        try:
            return sorted(present)
        except TypeError:
            raise TypeError(
                f"{self.argument} mixes kinds of value, such as numbers and text: "
                f"{_listed(sorted(present, key=repr))}. Make them all of one kind."
            ) from None

    def codes(self, levels: list[Any]) -> IntArray:
        """Return each value's position among `levels`, or -1."""
        place = {level: k for k, level in enumerate(levels)}
        pairs = zip(self.items, self.missing, strict=True)
        return np.array([-1 if gap else place.get(item, -1) for item, gap in pairs], dtype=np.intp)

    def numbers(self) -> FloatArray:
        """Return the values as floats."""
        pairs = zip(self.items, self.missing, strict=True)
        values = np.array([np.nan if gap else float(item) for item, gap in pairs])
        if np.isinf(values).any():
            raise ValueError(
                f"{self.argument}[{np.isinf(values).argmax()}] is infinite. Mend it, or make it "
                "NaN to leave that recording out."
            )
        return values


def read_column(values: Any, argument: str, n: int | None = None) -> Column:
    """Take an array, a list or a pandas column by position."""
    name = getattr(values, "name", None)
    if hasattr(values, "keys") and getattr(values, "ndim", 2) == 2 and len(values.keys()) == 1:
        ((name, values),) = values.items()
    if isinstance(values, str | bytes | Mapping | set) or not hasattr(values, "__len__"):
        hint = f": pass the column itself, as table[{values!r}]" * isinstance(values, str)
        raise TypeError(
            f"{argument} must hold one value a recording, not a {type(values).__name__}{hint}."
        )
    items = values.tolist() if hasattr(values, "tolist") else list(values)
    if getattr(values, "ndim", 1) != 1 or any(isinstance(item, _NESTED) for item in items):
        raise ValueError(f"{argument} must be one column, with one label or number a recording.")
    if n is not None and len(items) != n:
        raise ValueError(
            f"{argument} has {len(items)} values, but effect has {n}. Give one for each recording, "
            "repeating a subject's value for each of theirs."
        )
    items = [item.item() if isinstance(item, np.generic) else item for item in items]
    missing = np.array([_is_missing(item) for item in items], dtype=bool)
    numeric = str(getattr(values, "dtype", "")) != "category" and all(
        gap or (isinstance(item, numbers.Real) and not isinstance(item, bool))
        for item, gap in zip(items, missing, strict=True)
    )
    return Column(argument, one_line(name or ""), items, missing, numeric)


def effect_term(column: Column, levels: Any, option: str) -> Term:
    """Return numbers as they are, and two labels as 0 and 1."""
    present = column.distinct()
    if len(present) < 2:
        raise ValueError(
            f"{column.argument} must vary, but it holds {_listed(present) or 'no value'} only."
        )
    if levels is None and column.numeric:
        return Term(column.name, column.numbers())
    if levels is None and len(present) > 2:
        raise ValueError(
            f"{column.argument} has {len(present)} labels ({_listed(present)}). Choose a pair, as "
            f"{option}=({present[0]!r}, {present[1]!r}), or pass numbers for a slope."
        )
    pair = present if levels is None else _check_levels(levels, present, option, column.argument)
    codes = column.codes(pair)
    return Term(column.name, np.where(codes < 0, np.nan, codes), tuple(map(one_line, pair)))


def covariate_terms(column: Column) -> list[Term]:
    """Return numbers as they are, and labels as one indicator for each but the first."""
    if column.numeric:
        return [Term(column.name, column.numbers())]
    levels = column.distinct()
    codes = column.codes(levels)
    indicators = (codes == k for k in range(1, max(2, len(levels))))
    return [Term(column.name, np.where(column.missing, np.nan, flags)) for flags in indicators]


def one_line(label: object) -> str:
    """Return a user's label as text without line breaks."""
    return " ".join(str(label).split())


def _check_levels(levels: Any, present: list[Any], option: str, argument: str) -> list[Any]:
    pair = [] if isinstance(levels, str) or not np.iterable(levels) else list(levels)
    if len(pair) != 2 or pair[0] == pair[1] or any(level not in present for level in pair):
        raise ValueError(
            f"{option}={levels!r} must be two different values of {argument}, the reference first. "
            f"Choose from {_listed(present)}."
        )
    return pair


def _is_missing(item: Any) -> bool:
    try:
        return item is None or bool(item != item) or (isinstance(item, str) and not item.strip())
    except TypeError:  # pandas' NA has no truth value
        return True


def _listed(values: list[Any]) -> str:
    return ", ".join(map(repr, values[:8])) + ", ..." * (len(values) > 8)
