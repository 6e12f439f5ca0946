"""An array that keeps what is known about a table's column until a design reads it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...._core import AnyArray


class NotedColumn(np.ndarray[Any, np.dtype[Any]]):
    """A column that is an ordinary array in all else. Its slices and copies keep the facts."""

    name: str = ""
    categories: tuple[object, ...] = ()
    doubts: tuple[str, ...] = ()  # about its own values; the design warns of them
    findings: tuple[str, ...] = ()  # about its study, of which the user was warned already

    def __array_finalize__(self, source: object) -> None:
        vars(self).update(getattr(source, "__dict__", {}))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = np.asarray(array)  # what is computed from the column is another quantity
        return plain[()] if plain.ndim == 0 else plain

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (np.asarray(self), vars(self))

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def noted(
    values: AnyArray,
    *,
    name: str = "",
    categories: Sequence[object] = (),
    doubts: Sequence[str] = (),
) -> AnyArray:
    """Return a column with its name, the order of its labels, and doubts about it."""
    return _restore(values, {"name": name, "categories": (*categories,), "doubts": (*doubts,)})


def with_findings(values: AnyArray, findings: Sequence[str]) -> AnyArray:
    """Return a column that hands a study's findings to every design that is made from it."""
    return _restore(values, {"findings": tuple(findings)}) if findings else values


def _restore(values: AnyArray, facts: dict[str, Any]) -> AnyArray:
    column = values.view(NotedColumn)
    vars(column).update(facts)
    return column
