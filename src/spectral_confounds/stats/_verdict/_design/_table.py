"""Read the arguments of `design` as one table, and say what is doubtful in it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...._core import BoolArray, FloatArray, IntArray
from ._columns import (
    Column,
    columns_of,
    crossed,
    read_column,
    read_factors,
    read_subjects,
    read_times,
)
from ._doubts import barely_within_notes, code_notes, index_notes, slip_notes
from ._labels import one_line
from ._planned import plan_contrast, read_weights
from ._terms import Term, covariate_terms, effect_term
from ._words import name_rows


@dataclass(frozen=True, eq=False)
class Table:
    """The terms of a design, and the rows that have a value in each of its columns."""

    subject: IntArray
    complete: BoolArray
    terms: tuple[Term, ...]
    covariates: tuple[Term, ...]
    time: FloatArray | None
    one_person: bool
    notes: list[str]
    findings: list[str]  # about the study that the columns come from


def read_table(
    effect: object,
    by: object,
    subject: object,
    covariates: object,
    levels: object,
    by_levels: object,
    weights: object,
    time: object,
) -> Table:
    """Read every column, and find out which of them vary within subjects."""
    if weights is not None and levels is not None:
        raise ValueError("Pass levels or weights, not both: the keys of weights choose the levels.")
    factors = [read_column(effect, "effect")] if weights is None else read_factors(effect)
    n = len(factors[0].items)
    if by is not None and _names_cells(weights) and len(factors) == 1:
        factors, by = [*factors, read_column(by, "by", n)], None
    if by is None and by_levels is not None:
        raise ValueError(f"by_levels={by_levels!r} needs by, the column that holds them.")
    tested: list[tuple[Column, Term]] = []
    if weights is None:
        tested.append(effect_term(factors[0], levels, "levels"))
    else:
        column, weight_of = read_weights(crossed(factors), weights)
        level = column.codes(list(weight_of))
        values = np.array(list(weight_of.values()))
        tested.append((column, Term(column.name, np.r_[values / (values @ values), np.nan][level])))
    if by is not None:
        column, term = effect_term(read_column(by, "by", n), by_levels, "by_levels")
        tested.append((column, replace(term, stand_in="the second variable")))
    extras = [covariate_terms(column) for column in _covariate_columns(covariates, n)]
    times = [] if time is None else [read_times(time, n)]
    people = read_subjects([0] * n if subject is None and times else subject, n)
    ids = people.codes(people.present)

    modelled = [column for column, _ in (*tested, *extras)]
    columns = [*modelled[: len(tested)], people, *modelled[len(tested) :], *times]
    wanted = np.all([np.isfinite(t.values) | c.missing for c, t in tested], axis=0)
    complete = wanted & ~np.any([column.missing for column in columns], axis=0)
    if alone := bool(times) and len(people.present) == 1:
        ids = np.arange(n)  # one person's windows take the place of subjects
    terms = [_placed(term, ids, complete) for _, term in tested]
    if weights is not None:
        planned = plan_contrast(weight_of, level, ids, complete)
        within = planned.across.size < planned.weights.size
        sides = planned.side(-1), planned.side(1)
        terms[0] = replace(terms[0], levels=sides, within=within, planned=planned)
    held = [(column, _placed(t, ids, complete)) for column, some in extras for t in some]

    notes = [note for column in columns for note in column.notes]
    notes += index_notes([*factors[1:], *columns], people)
    notes += [note for column in modelled for note in slip_notes(column)]
    notes += missing_notes(columns, wanted)
    for column, term in [*zip(modelled, terms, strict=False), *held]:
        if not term.levels:
            notes += code_notes(column, term in terms and not (term.within or alone))
        if any(term.within for term in terms) and term.planned is None:
            notes += barely_within_notes(column, term, ids, complete)
    seconds = times[0].values if times else None
    if alone:
        _refuse_equal_times(times[0].values[complete])
    adjusted = tuple(term for _, term in held)
    notes = list(dict.fromkeys(notes))
    findings = list(dict.fromkeys(note for c in (*factors, *columns) for note in c.findings))
    return Table(ids, complete, tuple(terms), adjusted, seconds, alone, notes, findings)


def missing_notes(columns: Iterable[Column], wanted: BoolArray) -> list[str]:
    """Name the rows that are left out for a gap in each column."""
    return [
        f"Left out for a missing value in {column.argument}: {name_rows(column.missing & wanted)}."
        for column in columns
        if (column.missing & wanted).any()
    ]


def _refuse_equal_times(seconds: FloatArray) -> None:
    moments, counts = np.unique(seconds, return_counts=True)
    if (counts > 1).any():
        raise ValueError(
            f"time holds {moments[counts.argmax()]:g} in {counts.max()} rows, but one person's "
            "windows each need a time of their own. If the clock restarts in each run, add the "
            "run's start. If the rows are several people's, pass subject."
        )


def _names_cells(weights: object) -> bool:
    return hasattr(weights, "keys") and all(isinstance(key, tuple) for key in list(weights.keys()))


def _covariate_columns(covariates: object, n: int) -> list[Column]:
    if covariates is None:
        return []
    if getattr(covariates, "ndim", 2) == 1 and getattr(covariates, "name", None) is not None:
        covariates = {getattr(covariates, "name", ""): covariates}
    if not hasattr(covariates, "items") or getattr(covariates, "ndim", 2) != 2:
        raise TypeError(
            f"covariates must be a dict of columns or a data frame, not a "
            f"{type(covariates).__name__}. Pass covariates={{'age': ages}}."
        )
    return [
        replace(read_column(values, f"covariates[{name!r}]", n), name=one_line(name))
        for name, values in columns_of(covariates)
    ]


def _placed(term: Term, subject: IntArray, used: BoolArray) -> Term:
    """Find out whether a term varies within subjects."""
    _, first, row = np.unique(subject[used], return_index=True, return_inverse=True)
    values = term.values[used]
    return replace(term, within=bool((values != values[first][row]).any()))
