"""Verdicts over a whole map: the checks' rule, with cluster tests in place of their t-tests."""

from ._clusters import find_clusters
from ._judge import MapAbout, judge_map
from ._options import MapOptions, check_map_options, count_channels
from ._result import ConfoundMap

__all__ = [
    "ConfoundMap",
    "MapAbout",
    "MapOptions",
    "check_map_options",
    "count_channels",
    "find_clusters",
    "judge_map",
]
