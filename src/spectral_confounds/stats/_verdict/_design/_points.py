"""A contrast as a figure shows it: one point a subject."""

import numpy as np

from ....plot._results import SubjectPoints
from ._design import Contrast


def subject_points(contrast: Contrast, name: str) -> SubjectPoints:
    """Place each subject's own value, difference or slope by what varies between subjects."""
    design, values = contrast._design, contrast.values
    rows = design.rows(np.isfinite(values))
    known = np.flatnonzero(np.isfinite(values))
    first = known[np.unique(design.subject[known], return_index=True)[1]]
    plain = [term for term in design._terms if term.planned is None]
    between = sorted((t for t in plain if not t.within), key=lambda t: bool(t.levels))
    along, places = "", np.zeros(design.n_recordings)
    if design._one_person and design._time is not None:
        along, places = "Time (s)", design._time
    elif between and not between[0].levels:
        number = between.pop(0)
        along, places = number.called.removeprefix("the "), number.values
    groups = {"": np.ones(first.size, dtype=bool)}
    own = " by ".join(term.formula for term in design._terms if term.within)
    own = own if design._terms else design.describe().removeprefix("the ")
    planned = design._terms[0].planned if design._terms else None
    if planned is not None and planned.across.size > 1:
        group = np.zeros(design.n_recordings, dtype=np.intp)
        np.maximum.at(group, design.subject[known], planned.group[planned.level[known]])
        groups = {name: group[rows.subjects] == k for k, name in enumerate(planned.group_names())}
        own = "each subject's own part of the contrast" if design.paired else own
    for term in between:
        upper = term.values[first] > term.values[design.included].mean()
        # Two levels may have been given one name, so the second's key ends in a space.
        sides = zip(term.cell_names, (~upper, upper), ("", " "), strict=True)
        groups = {
            f"{name}, {level}{pad}".removeprefix(", "): inside & side
            for level, side, pad in sides
            for name, inside in groups.items()
        }
    reduced = rows.reduce(values)
    return SubjectPoints(
        name=name,
        label=f"{contrast.label} ({contrast.unit})" if contrast.unit else contrast.label,
        own=own,
        along=along,
        groups={key: (places[first][inside], reduced[inside]) for key, inside in groups.items()},
        course=design._one_person,
    )
