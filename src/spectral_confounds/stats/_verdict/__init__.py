"""Designs, contrasts, the verdict and its reports. Knows nothing of spectra."""

from ._cluster_effect import cluster_effect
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
    strata,
    two_groups,
    within_term_of_interaction,
)
from ._evidence import MODEL_ERROR, Evidence, gather_evidence
from ._explanation import Explanation
from ._judge import About, judge
from ._map import ConfoundMap
from ._measures import (
    Measure,
    Measures,
    Part,
    check_alpha,
    check_assume,
    check_smallest_effect,
    flag_outlying,
    measure_recordings,
    noting,
    outlying_trials,
)
from ._report import ConfoundReport
from ._rule import Findings, Verdict, rule
from ._screen import select_recordings
from ._sensitivity import Choice, Repeat, Sensitivity
from ._sentences import rounded

__all__ = [
    "FEWEST_SUBJECTS",
    "MODEL_ERROR",
    "About",
    "Choice",
    "Column",
    "ConfoundMap",
    "ConfoundReport",
    "Contrast",
    "Design",
    "Evidence",
    "Explanation",
    "Findings",
    "Measure",
    "Measures",
    "OmnibusTest",
    "Part",
    "Repeat",
    "Rows",
    "Sensitivity",
    "TTest",
    "Verdict",
    "cell_names",
    "check_alpha",
    "check_assume",
    "check_smallest_effect",
    "cluster_effect",
    "design",
    "flag_outlying",
    "gather_evidence",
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
    "rounded",
    "rule",
    "select_recordings",
    "strata",
    "two_groups",
    "within_term_of_interaction",
]
