"""From a table's columns to a design, with what is wrong with them said."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...._core import warn
from ._design import Design
from ._rows import FEWEST_SUBJECTS
from ._serial import FEWEST_WINDOWS
from ._table import read_table
from ._words import name_rows

__all__ = ["design"]

# Covariates that inflate the effect's variance this much are, by the usual rule, collinear.
_INFLATION = 10.0


def design(
    effect: Any,
    *,
    by: Any = None,
    subject: Any = None,
    covariates: Any = None,
    levels: Any = None,
    by_levels: Any = None,
    weights: object = None,
    time: object = None,
) -> Design:
    """Describe a study, and the one effect in it that a check is to test.

    Subjects are the unit. Each one's recordings are reduced to one number: their mean, or their
    own difference, slope or interaction for what varies within subjects. These numbers are
    regressed on what varies between subjects, with errors that allow for unequal spread (HC2,
    with Satterthwaite's degrees of freedom). For two conditions that is the paired t-test, and
    for two groups Welch's.

    Parameters
    ----------
    effect : array_like, shape (n_recordings,)
        Two labels, for the second in sorted order less the first; or numbers, for a slope. Like
        the other columns it is taken by position, and a missing value leaves its recording out.
        Reports call a pandas column by its name; to name any other, pass ``{"age": ages}``.
    by : array_like, shape (n_recordings,), optional
        Two labels or numbers. The interaction is then tested: how `effect` changes with this.
    subject : array_like, shape (n_recordings,), optional
        Labels that tie one person's recordings together. By default each is another person's.
    covariates : dict of array_like, or a data frame, optional
        Numbers or labels to adjust for. An effect within subjects is read at their mean or, for
        those that vary within subjects too, where they do not differ.
    levels, by_levels : pair, optional
        The two values of `effect`, or of `by`, to compare, the reference first. Recordings with
        other values are not used.
    weights : dict of label to float, optional
        A planned contrast: the sum of the levels' means times these weights, which add up to 0.
        Levels that are not named are not used. For factorial cells, `effect` is a table of the
        factors (or `effect` and `by` are the two), and each key is a tuple of their labels.
    time : array_like, shape (n_recordings,), optional
        Each row's time in seconds, where rows are trials or windows; gaps are allowed. Without
        `subject` they are one person's, and the errors allow for their dependence in time. With
        `subject`, covariates that vary from trial to trial enter each person's own regression.

    Returns
    -------
    Design
        For the checks and maps. Its ``.contrast(values)`` tests any measure of your own.

    Notes
    -----
    All columns are read alike, and each warning stays in ``design.notes`` and in reports:

    - NaN, an empty cell, "n/a" or a code such as -999 leaves its row out, with a warning.
    - Numbers as text are read as numbers. "89+", or "1,234" with an unclear comma, is an error.
    - Stray spaces in labels are ignored. Labels in different letter case are one label, with a
      warning, unless only case tells the labels apart.
    - Groups coded 1, 2, 3 get one slope, with a warning. Pass `levels` or `weights`.
    - Labels are sorted as text, even categories that have another order. Pass `levels`.

    For one person, the estimate is that of ordinary regression. Its error allows for a short
    memory, for slow changes from 1/f noise to a random walk, and for a new level after each long
    gap. A warning says if the windows are worth fewer than 10 independent ones.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> eyes = sc.stats.design(
    ...     ["open", "closed"] * 4, subject=[1, 1, 2, 2, 3, 3, 4, 4], levels=("open", "closed")
    ... )
    >>> eyes
    Design(closed minus open; within subjects; 8 recordings of 4 subjects)
    >>> round(eyes.contrast([1, 3, 2, 5, 2, 3, 4, 6]).estimate, 3)
    2.0
    """
    table = read_table(effect, by, subject, covariates, levels, by_levels, weights, time)
    notes, complete = table.notes, table.complete
    draft = Design(
        table.subject,
        complete,
        table.terms,
        table.covariates,
        _time=table.time,
        _one_person=table.one_person,
    )
    included = draft.usable(complete)
    if (broken := complete & ~included).any():
        notes.append(
            "Left out because their subject lacks a recording that the comparison needs: "
            f"{name_rows(broken)}."
        )
    made = replace(draft, included=included)
    _refuse_untestable(made, " ".join(notes))
    notes += _collinearity_note(made)
    if notes:
        warn(" ".join(notes))
    return replace(made, notes=(*table.findings, *notes))


def require_design(given: Any, n_recordings: int, name: str = "recordings") -> Design:
    """Return a design that has one row for each recording."""
    if not isinstance(given, Design):
        raise TypeError(
            f"design must come from stats.design, not be a {type(given).__name__}. For two groups, "
            "pass stats.design(labels); for two conditions, stats.design(labels, subject=ids)."
        )
    if given.n_recordings != n_recordings:
        raise ValueError(
            f"{name} has {n_recordings} entries, but the design has {given.n_recordings} rows. "
            "Give one for each row, in the same order; if the entries are groups, concatenate them."
        )
    return given


def _refuse_untestable(made: Design, notes: str) -> None:
    rows = made.rows()
    if not rows.flaw:
        return
    bare = replace(made, _covariates=()).rows()
    if rows.flaw == "too few" and made._one_person:
        counts = " and ".join(map(str, np.bincount(rows.cells, minlength=1)))
        problem = (
            f"The record is too short: it has {counts} usable windows, but their dependence in "
            f"time can be measured only with {max(FEWEST_WINDOWS, 2 * rows.matrix.shape[1])} in "
            f"all and {FEWEST_SUBJECTS} at each level. Use a longer record or shorter windows."
        )
    elif rows.flaw == "too few":
        counts = " and ".join(map(str, np.bincount(rows.cells, minlength=1)))
        problem = (
            f"The design has {counts} usable subject(s), but needs at least {FEWEST_SUBJECTS} in "
            f"each group and {rows.matrix.shape[1] + FEWEST_SUBJECTS - 1} in all. Check that "
            "subject gives each person a label of their own, and the same one in all their rows. "
            "For the trials or windows of one person, pass their time."
        )
    elif bare.flaw:
        problem = (
            "effect and by must vary apart from each other, in more than one subject: a "
            "combination of them is missing or nearly so. Test each by itself."
        )
    else:
        problem = (
            f"The effect cannot be told from the covariates ({_culprits(made)}), which are "
            "collinear with it. Drop them, or test them as the effect."
        )
    raise ValueError(f"{problem} {notes}".strip())


def _inflation(made: Design) -> float:
    """Return the factor by which the covariates raise the effect's variance."""
    adjusted, bare = made.rows(), replace(made, _covariates=()).rows()
    if adjusted.flaw:
        return np.inf
    return float(np.sum(adjusted.weights**2) / np.sum(bare.weights**2))


def _culprits(made: Design) -> str:
    """Name the covariates that are collinear with the effect alone, or else all of them."""
    names = made.covariate_names
    alone = {name: tuple(t for t in made._covariates if t.name == name) for name in names}
    guilty = [n for n in names if _inflation(replace(made, _covariates=alone[n])) > _INFLATION]
    return ", ".join(guilty or names)


def _collinearity_note(made: Design) -> list[str]:
    if not made._covariates or (inflation := _inflation(made)) <= _INFLATION:
        return []
    by_subject = made._time is None and made.paired and any(t.within for t in made._covariates)
    advice = " If the rows are trials, pass their time: each person is then adjusted alone."
    return [
        f"The covariates ({_culprits(made)}) are nearly collinear with the effect, and widen its "
        f"interval {inflation**0.5:.2g} times. The data can hardly tell them apart."
        + advice
        * by_subject
    ]
