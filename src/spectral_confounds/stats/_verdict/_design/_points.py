"""A contrast as a figure shows it: one point a subject."""

import numpy as np

from ...._core import FloatArray
from ....plot._results import SubjectPoints
from ._design import Contrast
from ._terms import Term
from ._words import halves


def subject_points(contrast: Contrast, title: str) -> SubjectPoints:
    """Place each subject's own value, difference or slope by what varies between subjects."""
    design, values = contrast._design, contrast.values
    rows = design.rows(np.isfinite(values))
    known = np.flatnonzero(np.isfinite(values))
    first = known[np.unique(design.subject[known], return_index=True)[1]]
    between = sorted((t for t in design._terms if not t.within), key=lambda t: bool(t.levels))
    along = between.pop(0) if between and not between[0].levels else None
    groups = {"": np.ones(first.size, dtype=bool)}
    for term in between:
        upper = term.values[first] > term.values[design.included].mean()
        # Two levels may have been given one name, so the second's key ends in a space.
        sides = zip(halves(term), (~upper, upper), ("", " "), strict=True)
        groups = {
            f"{name}, {level}{pad}".removeprefix(", "): inside & side
            for level, side, pad in sides
            for name, inside in groups.items()
        }
    reduced = rows.reduce(values)
    places: FloatArray = np.zeros(first.size) if along is None else along.values[first]
    own = " by ".join(_own_name(term) for term in design._terms if term.within)
    return SubjectPoints(
        title=title,
        label=f"{contrast.label} ({contrast.unit})" if contrast.unit else contrast.label,
        own=own,
        along="" if along is None else along.called.removeprefix("the "),
        groups={name: (places[inside], reduced[inside]) for name, inside in groups.items()},
    )


def _own_name(term: Term) -> str:
    return " minus ".join(term.levels[::-1]) or f"slope on {term.called}"
