"""A planned contrast: a weighted sum of the means of any number of levels."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from ...._core import BoolArray, FloatArray, IntArray
from ._columns import Column
from ._labels import one_line, quoted

_SUM_OF_ROUNDED = 1e-6  # weights cancel if this share of their size is left, as of 1/3 typed out


@dataclass(frozen=True, eq=False)
class Planned:
    """The weights of the levels, split into a step within subjects and a step between them.

    Levels that the same subjects have form a group. Each subject's means at their levels are
    summed with the weights `own`, and the groups' means of these sums with the weights `across`.
    """

    labels: tuple[str, ...]
    weights: FloatArray  # (n_levels,)
    level: IntArray  # (n_recordings,); -1 where not used
    group: IntArray  # (n_levels,); -1 for a level of no weight that subjects have beside others
    own: FloatArray  # (n_levels,)
    across: FloatArray  # (n_groups,)

    def side(self, sign: int, joint: str = " plus ") -> str:
        """Name the levels of one sign with their weights, as "0.5 x low plus 0.5 x high"."""
        return joint.join(
            label if weight == sign else f"{abs(weight):.3g} x {label}"
            for label, weight in zip(self.labels, self.weights, strict=True)
            if sign * weight > 0
        )

    def group_names(self) -> list[str]:
        """Name each group by its levels."""
        labels = np.array(self.labels)
        return [" and ".join(labels[self.group == k]) for k in range(self.across.size)]

    def coding(self) -> tuple[FloatArray, int]:
        """Return columns that span the groups, and the one whose coefficient is the contrast."""
        tested, ones = self.across / (self.across @ self.across), np.ones(self.across.size)
        if abs(self.across.sum()) > _SUM_OF_ROUNDED * np.abs(self.across).sum():
            return np.column_stack([tested, linalg.null_space([tested])]), 0
        return np.column_stack([ones, tested, linalg.null_space([ones, tested])]), 1


def read_weights(column: Column, weights: object) -> tuple[Column, dict[object, float]]:
    """Return the column as labels, and the weight of each by its spelling there."""
    if not hasattr(weights, "items"):
        raise TypeError(
            f"weights must be a dict from label to weight, not a {type(weights).__name__}. Pass, "
            "for example, weights={'placebo': -1, 'low': 0.5, 'high': 0.5}."
        )
    given = dict(weights.items())
    column = column.as_labels(list(given))
    labels = [column.find(label) for label in given]
    if None in labels or len(set(labels)) < len(labels):
        raise ValueError(
            f"The keys of weights ({quoted(list(given))}) must be different values of "
            f"{column.argument}. Choose from {quoted(column.distinct())}."
        )
    real = all(isinstance(weight, numbers.Real) for weight in given.values())
    values = np.array(list(given.values()) if real else [np.nan], dtype=np.float64)
    if not np.isfinite(values).all() or not abs(values.sum()) < _SUM_OF_ROUNDED * abs(values).sum():
        raise ValueError(
            f"weights={given!r} must be numbers that add up to 0, and are not all 0, as -1, 0.5 "
            "and 0.5 do. Write a third as 1/3."
        )
    return column, dict(zip(labels, values.tolist(), strict=True))


def plan_contrast(
    weights: Mapping[object, float], level: IntArray, subject: IntArray, used: BoolArray
) -> Planned:
    """Find out which levels vary within subjects, and split the weights accordingly."""
    values = np.array(list(weights.values()))
    labels = tuple(map(one_line, weights))
    group = level_groups(level[used], subject[used], values.size)
    if group.max() + 1 == values.size:
        return Planned(labels, values, level, group, np.ones(values.size), values)
    weighted = used & (values[level] != 0)
    linked = level_groups(level[weighted], subject[weighted], values.size)
    group = np.full(values.size, -1)
    group[values != 0] = np.unique(linked[values != 0], return_inverse=True)[1]
    across = np.ones(group.max() + 1)
    for k in range(across.size):
        own = values[group == k]
        if abs(own.sum()) > _SUM_OF_ROUNDED * np.abs(own).sum():
            across[k] = own.sum()  # a subject's own value is a mean
        elif across.size > 1:  # it is a difference, taken the same way round in every group
            across[k] = np.sign(own[np.argsort(np.array(labels)[group == k])[-1]])
    return Planned(labels, values, level, group, values / across[group], across)


def level_groups(level: IntArray, subject: IntArray, n_levels: int) -> IntArray:
    """Number the sets of levels that are linked by subjects who have several."""
    shape = (n_levels, subject.max(initial=0) + 1)
    has = sparse.csr_array((np.ones(level.size), (level, subject)), shape)
    return np.asarray(sparse.csgraph.connected_components(has @ has.T)[1], dtype=np.intp)
