"""The cluster test of any design."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    BoolArray,
    FloatArray,
    IntArray,
    Seed,
    check_choice,
    name_first,
    one_warning,
    warn,
)
from .._cluster import (
    ClusterPlan,
    ClusterSearch,
    ClusterTest,
    RegressionMaps,
    plan_clusters,
    regression_block,
    rounding_error,
    t_maps,
)
from .._observations import check_observations
from .._relabel import (
    Alternative,
    Relabelings,
    count_orderings,
    orderings,
    sign_flips,
    warn_if_too_few,
)
from ._design import Design, Rows, SerialRows, equivalent_t, noise_null, require_design

__all__ = ["cluster_effect"]

# A t from fewer than this share of the subjects would speak for a minority, and swamp the null.
FEWEST_SHARE = 0.5


def cluster_effect(
    maps: ArrayLike,
    design: Design,
    *,
    adjacency: Any = None,
    min_neighbors: int = 0,
    method: Literal["t_sum", "tfce"] = "t_sum",
    threshold: float | Mapping[str, float] | None = None,
    alternative: Alternative = "two-sided",
    n_resamples: int = 1000,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ClusterTest:
    """Test a design's effect on whole maps, by their clusters.

    Each point gets the t of `design`, whose error allows for unequal spread: the paired t for two
    conditions, and Welch's for two groups. Subjects are the unit. What the covariates leave of
    their maps is relabelled (Freedman & Lane, 1983): by sign flips for an effect within subjects,
    and otherwise by shuffles, in which a residual takes on the spread of its new place.

    One person's windows (`time` in `design`) cannot be relabelled. Their null maps are random
    mixtures of the record's own noise at the pace of the effect. Each point's t is then the one
    that has its p-value at the degrees of freedom of the whole design.

    Parameters
    ----------
    maps : array_like, shape (n_recordings, ...)
        One map a row of the design. Channels, if any, come first among its axes. A NaN, as at a
        bad channel, leaves that subject out at that point only.
    design : Design
        From `design`.
    adjacency : sparse matrix or array_like, shape (n_channels, n_channels), optional
        Nonzero for neighbouring channels on axis 1. All other axes are lattices.
    min_neighbors : int
        A point counts only if this many neighbouring channels count there too, with its sign.
    method : {"t_sum", "tfce"}
        Score clusters by their sum of t, or points by threshold-free enhancement.
    threshold : float or dict, optional
        The absolute t to exceed, by default that of p = 0.05; or the settings of "tfce", as in
        `cluster_test`.
    alternative : {"two-sided", "greater", "less"}
        Look for clusters of both signs, or only for positive or negative ones.
    n_resamples : int
        Number of random relabellings. If no more than this exist, all are enumerated.
    rng : int, numpy.random.Generator or None
        Seed or generator.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Whether to show a bar; by default only on long work.

    Returns
    -------
    ClusterTest
        The map of t, its clusters and their p-values. Points that fewer than half the subjects
        have, or that do not vary, are NaN and join no cluster, with a warning.

    Examples
    --------
    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> rng = np.random.default_rng(0)
    >>> age, maps = rng.uniform(20, 70, 30), rng.normal(size=(30, 50))
    >>> maps[15:, 20:30] += 2
    >>> groups = sc.stats.design(["control"] * 15 + ["patient"] * 15, covariates={"age": age})
    >>> result = sc.stats.cluster_effect(maps, groups, rng=0)
    >>> print(f"{result.pvalues[0]:.3f}", result.significant()[25])
    0.001 True
    """
    values = check_observations(maps, "maps", at_least=2)
    if values.ndim < 2:
        raise ValueError(
            f"maps has shape {values.shape}, but clusters need a map for each recording, "
            "(n_recordings, ...). For one value a recording, use design.contrast."
        )
    everyone = require_design(design, len(values), "maps").rows()
    check_choice(method, "method", ("t_sum", "tfce"))
    shape, df = values.shape[1:], everyone.subjects.size - everyone.basis.shape[1]
    plan = plan_clusters(shape, adjacency, min_neighbors, method, threshold, alternative, df)
    values = values.reshape(len(values), -1)
    values[~np.isfinite(values) | ~design.included[:, np.newaxis]] = np.nan

    serial = isinstance(everyone, SerialRows)
    with one_warning():
        n_ties = 1 + warn_of_small_design(everyone, alternative)
        parts = list(_testable_parts(values, design, rounding_error(values, maps)))
        t_map = np.full(values.shape[1], np.nan)
        for points, rows, reduced in parts:
            test = rows.test(reduced)
            t_map[points] = equivalent_t(test, df) if serial else test.statistic
        untested = np.isnan(t_map).reshape(shape)
        gaps = np.isnan(values[design.included]).any(axis=0)
        _warn_of_gaps(np.reshape(gaps, shape), untested, design.unit)

    correlations = np.nan_to_num(t_map / np.sqrt(df + t_map**2))
    if isinstance(everyone, SerialRows):
        noise, relabelings = noise_null(everyone, values, ~untested.ravel(), n_resamples, rng)
        search = plan.search(noise, correlations, relabelings.resampled)
    else:
        search, relabelings = _relabelled(plan, everyone, parts, correlations, n_resamples, rng)
    return plan.run(search, relabelings, np.nan_to_num(t_map), untested, n_ties, n_jobs, progress)


def _relabelled(
    plan: ClusterPlan,
    everyone: Rows,
    parts: list[tuple[IntArray, Rows, FloatArray]],
    correlations: FloatArray,
    n_resamples: int,
    rng: Seed,
) -> tuple[ClusterSearch, Relabelings]:
    """Prepare the search in maps whose subjects have their signs flipped, or are shuffled."""
    if flips := everyone.column == 0:
        relabelings = sign_flips(everyone.subjects.size, n_resamples, rng)
    else:
        relabelings = orderings(_kinds(everyone), n_resamples, rng)
    if everyone.matrix.shape[1] == len(parts) == 1 and parts[0][1] is everyone:
        differences = np.zeros((everyone.subjects.size, correlations.size))
        differences[:, parts[0][0]] = parts[0][2]  # Student's t, the fast way
        return plan.search(*t_maps(differences, relabelings)), relabelings
    blocks = []
    for points, rows, reduced in parts:
        subjects = np.searchsorted(everyone.subjects, rows.subjects)
        ranks = None if flips else relabelings.observed[subjects]
        basis = rows.basis * np.sign(rows.basis[:, -1] @ rows.weights)
        blocks.append(regression_block(reduced, points, subjects, basis, rows.cells, ranks))
    relabelled = RegressionMaps(blocks, correlations.size, plan.df, flips)
    return plan.search(relabelled, correlations, relabelings.resampled), relabelings


def warn_of_small_design(rows: Rows, alternative: Alternative) -> bool:
    """Warn if no cluster could be significant; tell whether a mirror image ties with the data."""
    if isinstance(rows, SerialRows):
        return False
    n, kinds, mirrored = rows.subjects.size, _kinds(rows), alternative == "two-sided"
    if rows.column:
        mirrored = bool(mirrored and kinds.max() == 1 and 2 * kinds.sum() == n)
    warn_if_too_few(n, count_orderings(kinds) if rows.column else 2**n, mirrored)
    return mirrored


def _kinds(rows: Rows) -> IntArray:
    """Number the distinct rows, by the tested column first: gaps then move nobody's side."""
    keys = np.column_stack([rows.matrix[:, rows.column], rows.matrix])
    return np.asarray(np.unique(keys, axis=0, return_inverse=True)[1].ravel())


def _testable_parts(
    values: FloatArray, design: Design, rounding: FloatArray
) -> Iterator[tuple[IntArray, Rows, FloatArray]]:
    """Yield points that the same subjects have, those subjects' model, and their values."""
    for known, columns in design._patterns(values):
        rows, points = design.rows(known), np.arange(values.shape[1])[columns]
        if rows.flaw or rows.subjects.size < FEWEST_SHARE * design.rows().subjects.size:
            continue
        reduced = rows.reduce(values[:, columns])
        noise = np.abs(reduced - rows.basis[:, :-1] @ (rows.basis[:, :-1].T @ reduced)).max(axis=0)
        floor = rounding[points] * np.abs(rows.reduction.data).max()
        if (varies := np.minimum(np.ptp(reduced, axis=0), noise) > floor).any():
            yield points[varies], rows, reduced[:, varies]


def _warn_of_gaps(incomplete: BoolArray, untested: BoolArray, unit: str) -> None:
    if untested.any():
        warn(
            f"The maps are the same for all {unit}, or NaN or infinite for too many, at "
            f"{name_first(untested, 'statistic')} ({untested.sum()} of {untested.size} points). "
            "Such points are NaN and join no cluster."
        )
    if (partial := incomplete & ~untested).any():
        warn(
            f"Some maps are NaN or infinite at {name_first(partial, 'statistic')} "
            f"({partial.sum()} of {partial.size} points), which the other {unit} test."
        )
