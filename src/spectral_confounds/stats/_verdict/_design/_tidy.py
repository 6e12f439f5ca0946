"""A column of a table as a clean array, before it is known what part it will play."""

from contextlib import suppress

import numpy as np

from ...._core import AnyArray, IntArray
from ._columns import Column
from ._noted import noted
from ._terms import could_be_codes


def tidy_column(column: Column, rows: IntArray) -> AnyArray:
    """Return a column's `rows` as numbers or labels; row -1 is missing.

    Nothing is said yet, since the column may never be used: a design that reads it does that.
    """
    read = column
    if column.numeric or (column.mostly_numbers and not could_be_codes(column)):
        with suppress(ValueError):  # the design reads it again, and raises
            read = column.as_numbers()
    else:
        read = column.as_labels()
    items = [None if row < 0 else read.items[row] for row in rows]
    if read.numeric:
        values = np.array(items, dtype=np.float64 if None in items else None)
    elif all(isinstance(item, str) for item in items):
        values = np.array(items)
    else:
        values = np.array(items, dtype=object)
    # What was mended cannot be seen any more in the array.
    mended = not read.numeric or (read.missing != column.missing).any()
    doubts = read.notes if mended else ()
    return noted(values, name=column.name, categories=read.categories, doubts=doubts)
