"""The one reader of a table's columns: labels, numbers, and the gaps in either."""

import datetime
import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...._core import BoolArray, FloatArray, IntArray
from ._labels import is_missing, label_key, one_line, quoted, usual_spellings
from ._noted import NotedColumn
from ._numbers import is_number, means_no_number, missing_codes, parse_numbers, stray_values

_NESTED = (list, np.ndarray)


@dataclass(frozen=True, eq=False)
class Column:
    """One value a recording, taken by position. Read it with `as_labels` or `as_numbers`."""

    argument: str
    name: str  # the user's own; empty if it came without one
    items: list[object]  # None where a value is missing
    index: list[object]  # pandas' labels of the rows, if any
    categories: list[object]  # pandas' categories in their order, if any
    notes: tuple[str, ...] = ()  # what the user must be told about how it was read
    findings: tuple[str, ...] = ()  # about the study that it comes from; told already

    @property
    def missing(self) -> BoolArray:
        """Which rows have no value."""
        return np.array([item is None for item in self.items], dtype=bool)

    @property
    def present(self) -> list[object]:
        """The values that occur, in order of appearance."""
        return [item for item in dict.fromkeys(self.items) if item is not None]

    @property
    def numeric(self) -> bool:
        """Whether the values are stored as numbers."""
        kinds = {type(item) for item in self.items if item is not None}
        real = bool not in kinds and all(issubclass(kind, numbers.Real) for kind in kinds)
        return real and not self.categories

    @property
    def mostly_numbers(self) -> bool:
        """Whether most of its different values are numbers, even if stored as text."""
        cells = [item for item in self.present if not means_no_number(item)]
        return 2 * sum(map(is_number, cells)) > len(cells) and not self.categories

    @property
    def values(self) -> FloatArray:
        """The values of a numeric column, with NaN for those that are missing."""
        return np.array(self.items, dtype=np.float64)

    def distinct(self) -> list[object]:
        """Return the values that occur, sorted."""
        try:
            return [*sorted(cast("list[str]", self.present))]
        except TypeError:
            return sorted(self.present, key=one_line)

    def codes(self, levels: Sequence[object]) -> IntArray:
        """Return each value's position among `levels`, or -1."""
        place = {level: k for k, level in enumerate(levels)}
        return np.array([place.get(item, -1) for item in self.items], dtype=np.intp)

    def find(self, label: object) -> object:
        """Return the column's own spelling of a label, or None."""
        alike = [item for item in self.present if item == label] or [
            item for item in self.present if label_key(item) == label_key(label)
        ]
        return alike[0] if len(alike) == 1 else None

    def as_labels(self, chosen: Sequence[object] = ()) -> "Column":
        """Give each label one spelling: the most frequent one, or the one among `chosen`."""
        usual = usual_spellings((item for item in self.items if item is not None), chosen)
        column = replace(self, items=[usual.get(item) for item in self.items])
        changed = [f"{a!r} as {b!r}" for a, b in usual.items() if one_line(a) != one_line(b)]
        return column.noting(
            f"{self.argument} spells some labels in more than one way, so we read "
            f"{', '.join(changed[:8])}{', ...' * (len(changed) > 8)}. If they are different "
            "labels, give them names that differ in more than letter case.",
            when=bool(changed),
        )

    def as_numbers(self) -> "Column":
        """Read text as numbers, and leave out codes for "missing" such as -999."""
        column = self if self.numeric else self._parsed()
        values = column.values
        if np.isinf(values).any():
            raise ValueError(
                f"{self.argument}[{np.isinf(values).argmax()}] is infinite. Mend it, or make it "
                "NaN to leave that recording out."
            )
        coded = missing_codes(values)
        stray = stray_values(np.where(coded, np.nan, values))
        items = [None if gap else item for item, gap in zip(column.items, coded, strict=True)]
        column = replace(column, items=items).noting(
            f"{self.argument} holds {_figures(values[coded])}, far from its other values, so we "
            "read that as a code for a missing value. Write NaN in its place.",
            when=coded.any(),
        )
        return column.noting(
            f"{self.argument} holds {_figures(values[stray])}, far from its other values. It is "
            "used as a number. If it is a typing error or means 'missing', mend it or write NaN.",
            when=stray.any(),
        )

    def noting(self, note: str, *, when: object = True) -> "Column":
        """Return the column with one more note."""
        return replace(self, notes=(*self.notes, note)) if when else self

    def _parsed(self) -> "Column":
        cells = [item for item in self.present if not means_no_number(item)]
        if words := [item for item in cells if not is_number(item)]:
            raise ValueError(
                f"{self.argument} must hold numbers, but row {self.items.index(words[0])} "
                f"(counting from 0) holds text that is not a number: {quoted(words)}. Write a "
                "plain number there, or NaN. If the values are labels, make them categorical."
            )
        parsed = parse_numbers(cells, self.argument)
        return replace(self, items=[parsed.get(item) for item in self.items], categories=[])


def read_column(values: object, argument: str, n: int | None = None) -> Column:
    """Take an array, a list, a pandas column or a table of one column, by position."""
    name = getattr(values, "name", None)
    if len(table := columns_of(values)) == 1:
        ((name, values),) = table
    if isinstance(values, str | bytes | Mapping | set) or not isinstance(values, Collection):
        hint = f": pass the column itself, as table[{values!r}]" * isinstance(values, str)
        raise TypeError(
            f"{argument} must hold one value a recording, not a {type(values).__name__}{hint}."
        )
    items = _cells(values) if getattr(values, "ndim", 1) == 1 else [[]]
    if any(isinstance(item, _NESTED) for item in items):
        raise ValueError(f"{argument} must be one column, with one label or number a recording.")
    if n is not None and len(items) != n:
        raise ValueError(
            f"{argument} has {len(items)} values, but effect has {n}. Give one for each recording, "
            "repeating a subject's value for each of theirs."
        )
    index = getattr(values, "index", ())
    categories = getattr(getattr(values, "dtype", None), "categories", ())
    column = Column(
        argument,
        one_line(name or ""),
        [None if is_missing(item) else item for item in items],
        list(index) if isinstance(index, Iterable) else [],
        list(categories),
    )
    if not isinstance(values, NotedColumn):
        return column
    categories = list(values.categories)
    return replace(column, categories=categories, notes=values.doubts, findings=values.findings)


def columns_of(table: object) -> list[tuple[object, object]]:
    """Return the names and columns of a dict or a data frame; nothing for anything else."""
    if hasattr(table, "items") and getattr(table, "ndim", 2) == 2:
        return list(table.items())
    return []


def read_factors(effect: object) -> list[Column]:
    """Read the effect's one column, or the columns of a table of factors."""
    if len(table := columns_of(effect)) < 2:
        return [read_column(effect, "effect")]
    n = len(read_column(table[0][1], "effect").items)
    return [read_column({name: values}, f"effect[{name!r}]", n) for name, values in table]


def crossed(factors: Sequence[Column]) -> Column:
    """Return the column of cells, each a tuple of its factors' labels."""
    if len(factors) == 1:
        return factors[0]
    rows = zip(*(factor.items for factor in factors), strict=True)
    name = " by ".join(factor.name for factor in factors if factor.name)
    return Column("effect", name, [None if None in r else r for r in rows], factors[0].index, [])


def read_subjects(values: object, n: int) -> Column:
    """Read whom each row belongs to; without `values`, each is another person's."""
    if values is None:
        return Column("subject", "", list(range(n)), [], [])
    column = read_column(values, "subject", n)
    # An id is a label even if it is stored as a number, so -999 is nobody.
    gaps = {item for item in column.present if is_missing(label_key(item))}
    items = [None if item in gaps else item for item in column.items]
    return replace(column, items=items).as_labels()


def read_times(values: object, n: int) -> Column:
    """Read seconds, durations or dates as seconds."""
    column = read_column(values, "time", n)
    first = next(iter(column.present), None)
    if isinstance(first, datetime.date | datetime.timedelta):
        moments = cast("list[datetime.timedelta | None]", column.items)
        start = cast("datetime.timedelta", first)
        seconds = [None if at is None else (at - start).total_seconds() for at in moments]
        column = replace(column, items=list(seconds))
    return column.as_numbers()


def _cells(values: Collection[object]) -> list[object]:
    if isinstance(values, np.ndarray) and values.dtype.kind in "mM":  # nanoseconds would be ints
        values = values.astype(f"{values.dtype.kind}8[us]")
    items = values.tolist() if hasattr(values, "tolist") else values
    return [item.item() if isinstance(item, np.generic) else item for item in items]


def _figures(values: FloatArray) -> str:
    return " and ".join(f"{value:g}" for value in np.unique(values)[:4])
