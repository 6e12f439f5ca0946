"""Choose the recordings that count. This happens once, before any part is tested."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._core import BoolArray, FloatArray
from ._design import Design
from ._measures import Measures

_WIDENING = 3.0  # subjects dominate if they make the interval this many times as wide
_BY_CHANCE = 1e-3  # and if that would happen this rarely among normal values
_MOST_DOMINATING = 3  # more subjects than this, or than one in ten, are a part of the population


@dataclass(frozen=True)
class Selection:
    """The recordings in every test, shaped like the measures' values."""

    used: BoolArray  # if too few have a corrected value, all that have a usual one
    dominating: BoolArray  # left out, because their scatter would drown everyone else's
    enough: BoolArray  # without the first axis: whether the corrected effect can be tested


def select_recordings(measures: Measures, design: Design) -> Selection:
    """Keep the recordings that have every value, less the few subjects who dominate.

    In a map, a subject is screened for each position on its first axis, such as a channel.
    """
    usual = measures.observed.values
    corrected = [measures.corrected(assumption) for assumption in measures.explained]
    complete = _usable(design, np.isfinite(np.sum(corrected, axis=0)))
    enough = has_enough(design, complete)

    dominating = np.zeros(usual.shape, dtype=bool)
    for place in np.ndindex(usual.shape[1:2]):
        here = (slice(None), *place)
        for values in (usual, corrected[0]):
            known = np.where(complete[here], values[here], np.nan).reshape(len(values), -1)
            flagged = find_dominating(design, known.mean(axis=1))
            dominating[here][flagged] = True
    dominating &= enough
    used = np.where(enough, complete & ~dominating, _usable(design, np.isfinite(usual)))
    return Selection(used, dominating, enough)


def find_dominating(design: Design, values: FloatArray) -> BoolArray:
    """Flag the recordings of the few subjects, if any, whose scatter drowns everyone else's."""
    nobody = np.zeros(values.size, dtype=bool)
    rows = design.rows(np.isfinite(values))
    if rows.flaw:
        return nobody
    n_subjects = rows.subjects.size
    most = min(1 + n_subjects // 10, _MOST_DOMINATING)
    pulls = np.sort(np.abs(rows.influence(rows.reduce(values))))
    # A quick exit for most studies: to dominate, the furthest must outweigh all the rest.
    if not np.hypot.reduce(pulls[-most:]) > np.hypot.reduce(pulls[:-most]):
        return nobody

    flagged, with_all = nobody, design.test(values)
    for count in range(1, most + 1):
        rows = design.rows(np.isfinite(values) & ~flagged)
        if rows.flaw:
            break
        furthest = np.abs(rows.influence(rows.reduce(values))).argmax()
        flagged = flagged | (np.isfinite(values) & (design.subject == rows.subjects[furthest]))
        without = design.test(np.where(flagged, np.nan, values))
        narrowing = float(without.stderr / with_all.stderr)
        # Among normal values the others' share of the sum of squares follows a beta distribution.
        chance = special.betainc(without.df / 2, count / 2, min(narrowing**2, 1.0))
        if narrowing < 1 / _WIDENING and chance * n_subjects**count < _BY_CHANCE:
            return _standing_apart(design, values, flagged)
    return nobody


def _standing_apart(design: Design, values: FloatArray, flagged: BoolArray) -> BoolArray:
    """Keep the flagged subjects who would be outliers alone among the others.

    Where one subject nearly dominates, ordinary ones are taken along until together they do.
    """
    without, far = design.test(np.where(flagged, np.nan, values)), np.zeros_like(flagged)
    for subject in np.unique(design.subject[flagged]):
        theirs = flagged & (design.subject == subject)
        among = design.test(np.where(flagged & ~theirs, np.nan, values))
        narrowing = min(float(without.stderr / among.stderr), 1.0)
        if special.betainc(without.df / 2, 0.5, narrowing**2) * without.df < _BY_CHANCE:
            far |= theirs
    return far


def describe_screening(unit: str) -> str:
    """Say, for a methods section, who would be left out."""
    return (
        f"At most {_MOST_DOMINATING} {unit} could be left out as outliers, if they alone made the "
        f"standard error over {_WIDENING:g} times as large (beyond chance at p < {_BY_CHANCE:g})."
    )


def _usable(design: Design, known: BoolArray) -> BoolArray:
    """Drop the rest of each broken pair, point by point."""
    flat = known.reshape(len(known), -1)
    usable = np.zeros(flat.shape, dtype=bool)
    for pattern, points in design._patterns(np.where(flat, 0.0, np.nan)):
        usable[:, points] = design.usable(pattern)[:, np.newaxis]
    return usable.reshape(known.shape)


def has_enough(design: Design, used: BoolArray) -> BoolArray:
    """Flag the points that have a test, and half the recordings in each cell of the design."""
    flat, cells = used.reshape(len(used), -1), design.cells
    everyone = np.bincount(cells[design.included])
    enough = np.zeros(flat.shape[1], dtype=bool)
    for pattern, points in design._patterns(np.where(flat, 0.0, np.nan)):
        remaining = np.bincount(cells[design.usable(pattern)], minlength=everyone.size)
        enough[points] = not design.rows(pattern).flaw and (2 * remaining >= everyone).all()
    return enough.reshape(used.shape[1:])
