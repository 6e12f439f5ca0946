"""Cluster-based permutation tests."""

from ._neighbors import ChannelGraph, Neighbors, find_neighbors
from ._plan import Z_THRESHOLD, ClusterPlan, plan_clusters
from ._regression import RegressionMaps, regression_block
from ._result import ClusterTest, channels_of
from ._search import ClusterSearch, t_maps, z_search
from ._test import FEWEST_FOR_Z, cluster_test, rounding_error

__all__ = [
    "FEWEST_FOR_Z",
    "Z_THRESHOLD",
    "ChannelGraph",
    "ClusterPlan",
    "ClusterSearch",
    "ClusterTest",
    "Neighbors",
    "RegressionMaps",
    "channels_of",
    "cluster_test",
    "find_neighbors",
    "plan_clusters",
    "regression_block",
    "rounding_error",
    "t_maps",
    "z_search",
]
