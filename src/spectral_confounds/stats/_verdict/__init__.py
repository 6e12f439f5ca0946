"""Designs, contrasts, the verdict and its reports. Knows nothing of spectra."""

from ._case import ACCOUNTED, NEARLY_ALL, Case, Explanation, Rival
from ._cluster_effect import cluster_effect
from ._decide import Ruling, Verdict, weigh
from ._design import (
    FEWEST_SUBJECTS,
    Column,
    Contrast,
    Design,
    OmnibusTest,
    Rows,
    TTest,
    cell_names,
    design,
    label_key,
    listed,
    name_recordings,
    omnibus,
    one_sample_design,
    read_column,
    require_design,
    two_groups,
)
from ._judge import About, check_alpha, judge
from ._map import ConfoundMap
from ._measures import Measure, Measures, measure_recordings, noting, outlying_trials
from ._report import ConfoundReport

__all__ = [
    "ACCOUNTED",
    "FEWEST_SUBJECTS",
    "NEARLY_ALL",
    "About",
    "Case",
    "Column",
    "ConfoundMap",
    "ConfoundReport",
    "Contrast",
    "Design",
    "Explanation",
    "Measure",
    "Measures",
    "OmnibusTest",
    "Rival",
    "Rows",
    "Ruling",
    "TTest",
    "Verdict",
    "cell_names",
    "check_alpha",
    "cluster_effect",
    "design",
    "judge",
    "label_key",
    "listed",
    "measure_recordings",
    "name_recordings",
    "noting",
    "omnibus",
    "one_sample_design",
    "outlying_trials",
    "read_column",
    "require_design",
    "two_groups",
    "weigh",
]
