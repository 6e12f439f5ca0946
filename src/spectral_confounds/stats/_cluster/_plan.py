"""What the cluster tests share: their options, and the way from relabellings to p-values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from ..._core import AnyArray, BoolArray, FloatArray, IntArray, check_number
from .._relabel import Alternative, Relabelings, check_alternative
from ._neighbors import Neighbors, find_neighbors
from ._result import ClusterTest
from ._search import ClusterSearch, Maps, WeightedSums, limits_for
from ._tfce import Enhancement, enhancement

Z_THRESHOLD = 1.6449
# Scores this close are ties. A large t magnifies the rounding of its correlation by t² / df.
_TIE = 1e-8
# Nine points in ten pass a t or z this low, so it was meant as a p-value.
_SURELY_A_PVALUE = 0.1


@dataclass(frozen=True, eq=False)
class ClusterPlan:
    """The checked options of a test."""

    shape: tuple[int, ...]
    adjacency: Any
    neighbors: Neighbors
    threshold: float
    enhancement: Enhancement | None
    alternative: Alternative
    df: int

    def search(self, maps: Maps, observed: FloatArray, resampled: AnyArray) -> ClusterSearch:
        """Prepare the search in maps of t, which come as correlations."""
        correlation = self.threshold / math.sqrt(self.df + self.threshold**2)
        limits = limits_for(correlation, self.alternative)
        return ClusterSearch(
            maps, observed, resampled, limits, self.df, self.neighbors, self.enhancement
        )

    def connected(self, signs: AnyArray) -> IntArray:
        """Number the connected points of one sign, in the flattened map."""
        halves = 0.5 * signs.ravel()
        search = ClusterSearch(
            WeightedSums(halves[None]), halves, halves, (0, 0), 1, self.neighbors
        )
        return search.observed_clusters()[1]

    def run(
        self,
        search: ClusterSearch,
        relabelings: Relabelings,
        t_map: FloatArray | None,
        untested: BoolArray,
        n_sure_ties: int,
        n_jobs: int,
        progress: bool | None,
    ) -> ClusterTest:
        """Compare the observed clusters with the largest of each relabelling."""
        values, labels, scores = search.observed_clusters()
        null = np.concatenate(list(search.null_batches(n_jobs, progress)))
        order = np.argsort(-scores, kind="stable")
        labels, scores = np.r_[0, np.argsort(order) + 1][labels], scores[order]
        n_as_extreme = _count_as_extreme(null, scores)
        if relabelings.exact:  # the observed labels, and their mirror image, tie however t rounds
            n_as_extreme = np.maximum(n_as_extreme, n_sure_ties)
        if t_map is not None:
            sums = np.bincount(labels, t_map)[1:].astype(np.float64)
            values, scores = t_map, sums if self.enhancement is None else np.copysign(scores, sums)
        return ClusterTest(
            statistic=np.where(untested, np.nan, values.reshape(self.shape)),
            labels=labels.reshape(self.shape),
            pvalues=relabelings.pvalue(n_as_extreme),
            scores=scores,
            null_distribution=null,
            threshold=self.threshold,
            exact=relabelings.exact,
            ch_names=getattr(self.adjacency, "ch_names", None),
            _positions=getattr(self.adjacency, "positions", None),
            _has_channels=self.adjacency is not None,
            _symbol="z" if t_map is None else "t",
        )


def _count_as_extreme(null: FloatArray, scores: FloatArray) -> AnyArray:
    return null.size - np.searchsorted(np.sort(null), scores * (1 - _TIE))


def plan_clusters(
    shape: tuple[int, ...],
    adjacency: Any,
    min_neighbors: int,
    method: str,
    threshold: Any,
    alternative: Alternative,
    df: int,
) -> ClusterPlan:
    """Check the options for maps of that shape."""
    alternative, by_t = check_alternative(alternative), method != "z_count"
    neighbors = find_neighbors(shape, adjacency, min_neighbors, diagonals=not by_t)
    if by_t and (method == "tfce" or isinstance(threshold, Mapping)):
        steps = enhancement(threshold, math.prod(shape), neighbors, alternative)
        return ClusterPlan(shape, adjacency, neighbors, steps.start, steps, alternative, df)

    def critical(pvalue: float) -> float:
        tail = pvalue / 2 if alternative == "two-sided" else pvalue
        return float(stats.t.isf(tail, df) if by_t else stats.norm.isf(tail))

    if threshold is None:
        threshold = critical(0.05) if by_t else Z_THRESHOLD
    if (threshold := check_number(threshold, "threshold", above=0)) <= _SURELY_A_PVALUE:
        raise ValueError(
            f"threshold={threshold:g} looks like a p-value, but it is the {'t' if by_t else 'z'} "
            f"that a point must exceed. For p = {threshold:g}, pass "
            f"threshold={critical(threshold):.3f}."
        )
    return ClusterPlan(shape, adjacency, neighbors, threshold, None, alternative, df)
