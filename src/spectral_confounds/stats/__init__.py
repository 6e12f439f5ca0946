"""Permutation, cluster, circular and regression tests on arrays."""

from ._circular import RayleighTest, T2CircTest, rayleigh_test, t2circ_test
from ._cluster import ClusterTest, cluster_test
from ._effect import GroupEffect
from ._effect import effects_table as effects_table
from ._effect import finite_mean as finite_mean
from ._effect import group_effect as group_effect
from ._effect import standardize as standardize
from ._effect import tabulate_effects as tabulate_effects
from ._partial import PartialCorrelation, partial_correlation
from ._regression import PolynomialTrend, TwoLinesTest, polynomial_trend, two_lines_test
from ._relabel import Relabelings as Relabelings
from ._relabel import group_shuffles as group_shuffles
from ._sign_flip import SignFlipTest, sign_flip_test
from ._trend import FEWEST_BLOCKS as FEWEST_BLOCKS
from ._trend import Trend, trend_test
from ._trend import block_edges as block_edges
from ._verdict import (
    ConfoundMap,
    ConfoundReport,
    Contrast,
    Design,
    Explanation,
    OmnibusTest,
    Sensitivity,
    cluster_effect,
    design,
    omnibus,
)

__all__ = [
    "ClusterTest",
    "ConfoundMap",
    "ConfoundReport",
    "Contrast",
    "Design",
    "Explanation",
    "GroupEffect",
    "OmnibusTest",
    "PartialCorrelation",
    "PolynomialTrend",
    "RayleighTest",
    "Sensitivity",
    "SignFlipTest",
    "T2CircTest",
    "Trend",
    "TwoLinesTest",
    "cluster_effect",
    "cluster_test",
    "design",
    "omnibus",
    "partial_correlation",
    "polynomial_trend",
    "rayleigh_test",
    "sign_flip_test",
    "t2circ_test",
    "trend_test",
    "two_lines_test",
]
