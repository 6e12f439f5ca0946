"""A study's design, and its one effect on any values."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...._core import AnyArray, BoolArray, FloatArray, IntArray, Result, warn
from ._reduce import subject_rows
from ._rows import Rows, TTest
from ._serial import SerialRows
from ._terms import Term

__all__ = ["Contrast", "Design"]


@dataclass(frozen=True, repr=False, eq=False)
class Contrast(Result):
    """A difference (b minus a), a slope or an interaction, with subjects as the unit.

    Two conditions are compared by a paired t-test and two groups by Welch's; see `design`.

    Attributes
    ----------
    label, unit : str
        What was measured, and in what. A slope is in this unit for each unit of its predictor.
    estimate : float
        The effect.
    confidence_interval : (float, float)
        Its interval, at 95% unless the check's `alpha` says otherwise.
    statistic, df, pvalue : float
        t, its degrees of freedom, and the two-sided p-value.
    a, b : ndarray
        The values at the effect's first and second level, in the order of the subjects; NaN for
        those left out. For a slope `a` holds them all, in the order of the design. For a planned
        contrast they hold the levels of negative and of positive weight.
    """

    label: str
    unit: str
    estimate: float
    confidence_interval: tuple[float, float]
    statistic: float
    df: float
    pvalue: float
    a: FloatArray = field(repr=False)
    b: FloatArray = field(repr=False)
    _design: "Design" = field(repr=False)
    _values: FloatArray = field(repr=False)
    _model_error: float = field(default=0.0, repr=False)  # counted in beside the sampling error

    @property
    def values(self) -> FloatArray:
        """Each recording's value, in the order of the design; NaN for those left out."""
        return self._values.copy()

    @property
    def stderr(self) -> float:
        """The standard error of the estimate."""
        return float(self._design.test(self.values).widened(self._model_error).stderr)

    @property
    def notes(self) -> tuple[str, ...]:
        """Doubts about this test, such as a record too short for its own slow changes."""
        rows = self._design.rows(np.isfinite(self._values))
        return rows.doubts(rows.reduce(self._values))

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a recording, for ``pandas.DataFrame``.

        "condition" is "a" or "b", or for a slope the predictor. "subject" counts from 0 within a
        condition, or for a slope over the design. A planned contrast lists its levels by name.
        """
        design = self._design
        if design._terms and (planned := design._terms[0].planned) is not None:
            labels = np.array([*planned.labels, ""])[planned.level]
            return {"condition": labels, "subject": design.subject.copy(), "value": self.values}
        if not design.names:
            effect = design._terms[0].values.copy() if design._terms else design.regressor
            return {"condition": effect, "subject": design.subject.copy(), "value": self.values}
        return {
            "condition": np.repeat(["a", "b"], [self.a.size, self.b.size]),
            "subject": np.concatenate(
                [np.unique(design.subject[side], return_inverse=True)[1] for side in design._sides]
            ),
            "value": np.r_[self.a, self.b],
        }


@dataclass(frozen=True, repr=False, eq=False)
class Design(Result):
    """Which effect is tested, and which recordings belong to one person. Made by `design`.

    Attributes
    ----------
    subject : ndarray, shape (n_recordings,)
        Each recording's subject, numbered from 0 in order of appearance. One person's windows
        take the place of subjects, and each has a number of its own; see `person`.
    included : ndarray of bool, shape (n_recordings,)
        False for other levels, missing values and broken pairs.
    notes : tuple of str
        Findings about the design or the recordings, such as who was left out. Reports print them.
    """

    subject: IntArray
    included: BoolArray
    _terms: tuple[Term, ...]  # the effect, then `by` if there is one; none for a mean against zero
    _covariates: tuple[Term, ...] = ()
    notes: tuple[str, ...] = ()
    _from_groups: bool = False  # whether the user knows the recordings as group_a and group_b
    _time: FloatArray | None = None  # in seconds, where the rows are trials or windows
    _one_person: bool = False  # whether they are one person's, and so depend on each other

    @property
    def n_recordings(self) -> int:
        """The number of rows, those left out included."""
        return self.subject.size

    @property
    def name(self) -> str:
        """The user's name for the effect's column, as "age"; empty if it came without one."""
        return "".join(term.name for term in self._terms[:1])

    @property
    def by_name(self) -> str:
        """The user's name for the column `by`; empty if there is none."""
        return "".join(term.name for term in self._terms[1:])

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """The names of the covariates."""
        return tuple(dict.fromkeys(term.name for term in self._covariates))

    @property
    def names(self) -> tuple[str, ...]:
        """The effect's two levels, the reference first; empty for a slope."""
        return self._terms[0].levels if self._terms else ()

    @property
    def paired(self) -> bool:
        """Whether the effect varies within subjects."""
        return self._terms[0].within if self._terms else True

    @property
    def person(self) -> IntArray:
        """Whom each row belongs to, numbered from 0; shape (n_recordings,)."""
        return np.zeros_like(self.subject) if self._one_person else self.subject

    @property
    def unit(self) -> str:
        """What reports count: "subjects", or for one person "windows"."""
        return "windows" if self._one_person else "subjects"

    def contrast(
        self, values: ArrayLike, label: str = "", unit: str = "", alpha: float = 0.05
    ) -> Contrast:
        """Test the effect on any measure.

        Parameters
        ----------
        values : array_like, shape (n_recordings,)
            One value a recording. NaN leaves it out, and with it the rest of its pair.
        label, unit : str
            What the values are.
        alpha : float
            One less the coverage of the interval.

        Returns
        -------
        Contrast
            NaN where too few subjects remain. Its `notes` are also given as a warning.
        """
        values = np.asarray(values, dtype=np.float64)
        if values.shape != self.subject.shape:
            raise ValueError(
                f"values has shape {values.shape}, but the design needs one value for each of its "
                f"{self.n_recordings} recordings."
            )
        found = self._contrast(values, label, unit, alpha)
        for note in found.notes:
            warn(note)
        return found

    def _contrast(
        self, values: FloatArray, label: str, unit: str, alpha: float, model_error: float = 0.0
    ) -> Contrast:
        values = np.where(self.usable(np.isfinite(values)), values, np.nan)
        test = self._test(np.isfinite(values), values).widened(model_error)
        estimate, margin = float(test.estimate), float(test.margin(alpha))
        interval = (estimate - margin, estimate + margin)
        t, df, pvalue = float(test.statistic), float(test.df), float(test.pvalue)
        a, b = (values[side] for side in self._sides)
        tested = (estimate, interval, t, df, pvalue)
        return Contrast(label, unit, *tested, a, b, self, values, model_error)

    def describe(self) -> str:
        """Name the effect in words, as "closed minus open"."""
        if not self._terms:
            return "the change against the baseline"
        effect, *by = self._terms
        text = effect.formula
        for term in by:
            across = " against ".join(term.levels[::-1])
            text += f", in {across}" if across else f", for each unit of {term.called}"
        names = self.covariate_names
        return text + f", adjusted for {' and '.join(names)}" * bool(names)

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a recording, for ``pandas.DataFrame``; labels are coded 0 and 1."""
        terms = {k: t.values.copy() for k, t in zip(("effect", "by"), self._terms, strict=False)}
        return {"subject": self.subject.copy(), **terms, "included": self.included.copy()}

    def __repr__(self) -> str:
        if self._one_person:
            return f"Design({self.describe()}; {self.included.sum()} windows of one person)"
        counts = f"{self.included.sum()} recordings of {self.rows().subjects.size} subjects"
        kind = "within" if self.paired else "between"
        return f"Design({self.describe()}; {kind} subjects; {counts})"

    @property
    def span(self) -> float:
        """How many units of the effect are like one step between two levels: 2 SD of a number."""
        return float(np.prod([term.span(self.included) for term in self._terms]))

    @property
    def cells(self) -> IntArray:
        """Each recording's combination of levels; a number counts as its lower and upper half."""
        cells = np.zeros(self.n_recordings, dtype=np.intp)
        for term in reversed(self._terms):
            cells = cells * len(term.cell_names) + term.cells(self.included)
        return cells

    @property
    def regressor(self) -> FloatArray:
        """What an effect of 1 adds to each recording, about a mean of 0."""
        centered = [term.values - term.values[self.included].mean() for term in self._terms]
        return np.asarray(np.prod([np.ones(self.n_recordings), *centered], axis=0))

    def rows(self, mask: ArrayLike | None = None) -> Rows:
        """Return the model with one row a subject, from the recordings in `mask`."""
        used = self.included if mask is None else self.included & np.asarray(mask, dtype=bool)
        return _rows(self, used.tobytes())

    def usable(self, mask: ArrayLike) -> BoolArray:
        """Return the recordings of `mask` that count, once broken pairs are dropped."""
        counted = np.zeros(self.n_recordings, dtype=bool)
        counted[self.rows(mask).reduction.indices] = True
        return counted

    def test(self, values: ArrayLike) -> TTest:
        """Test the effect on each column of (n_recordings, ...), leaving out its own NaN."""
        values = np.asarray(values, dtype=np.float64)
        flat = values.reshape(self.n_recordings, -1)
        results = np.empty((3, flat.shape[1]))
        for known, columns in self._patterns(flat):
            test = self._test(known, flat[:, columns])
            results[:, columns] = test.estimate, test.stderr, test.df
        return TTest(*results.reshape(3, *values.shape[1:]))

    def estimate(self, values: ArrayLike) -> FloatArray:
        """Return the effect on each column of (n_recordings, ...)."""
        return self.test(values).estimate

    def remove(self, values: ArrayLike) -> FloatArray:
        """Take the effect out of (n_recordings, ...), and keep the subjects' scatter about it."""
        values = np.asarray(values, dtype=np.float64)
        return np.asarray(values - np.multiply.outer(self.regressor, self.estimate(values)))

    @property
    def _sides(self) -> list[IntArray]:
        """The recordings at each of the effect's levels, in the order of the subjects."""
        if not self.names:
            return [np.arange(self.n_recordings), np.arange(0)]
        order = np.argsort(self.subject, kind="stable")
        codes = self._terms[0].values[order]
        first = codes == 0 if self._terms[0].planned is None else codes < 0
        return [order[first], order[codes > 0]]

    def _test(self, known: BoolArray, values: FloatArray) -> TTest:
        rows = self.rows(known)
        # How large the reduced values would be if nothing in them cancelled.
        largest_weight = np.abs(rows.reduction.data).max(initial=0.0)
        size = np.abs(values[known]).max(axis=0, initial=0.0) * largest_weight
        return rows.test(rows.reduce(values), size)

    def _patterns(self, flat: FloatArray) -> Iterator[tuple[BoolArray, slice | IntArray]]:
        """Yield each pattern of known values, and the columns that have it."""
        known = np.isfinite(flat) & self.included[:, np.newaxis]
        if (known == known[:, :1]).all():
            yield np.asarray(known.any(axis=1)), slice(None)
            return
        packed = np.ascontiguousarray(np.packbits(known, axis=0).T)
        _, which = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)
        order = np.argsort(which, kind="stable")
        for columns in np.split(order, np.cumsum(np.bincount(which))[:-1]):
            yield known[:, columns[0]], columns


@lru_cache(maxsize=64)
def _rows(design: Design, mask: bytes) -> Rows:
    used = np.frombuffer(mask, dtype=bool)
    by_trial = design._time is not None
    rows = subject_rows(design.subject, design._terms, design._covariates, used, by_trial)
    if design._time is None or not design._one_person:
        return rows
    time = design._time[rows.subjects]
    return SerialRows(rows.subjects, rows.reduction, rows.matrix, rows.column, rows.cells, time)
