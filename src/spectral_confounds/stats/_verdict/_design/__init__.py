"""Who was recorded under what, and the test of one effect on any measure."""

from ._build import design, require_design
from ._columns import Column, read_column
from ._design import Contrast, Design
from ._groups import TwoGroups, one_sample_design, strata, two_groups, within_term_of_interaction
from ._labels import label_key
from ._omnibus import OmnibusTest, holm, omnibus
from ._points import subject_points
from ._rows import FEWEST_SUBJECTS, Rows, TTest
from ._serial import SerialRows
from ._serial_null import equivalent_t, noise_null
from ._words import (
    cell_names,
    describe_test,
    effect_unit,
    kind_of_effect,
    listed,
    name_question,
    name_recordings,
    recording_name,
    state_effect,
)

__all__ = [
    "FEWEST_SUBJECTS",
    "Column",
    "Contrast",
    "Design",
    "OmnibusTest",
    "Rows",
    "SerialRows",
    "TTest",
    "TwoGroups",
    "cell_names",
    "describe_test",
    "design",
    "effect_unit",
    "equivalent_t",
    "holm",
    "kind_of_effect",
    "label_key",
    "listed",
    "name_question",
    "name_recordings",
    "noise_null",
    "omnibus",
    "one_sample_design",
    "read_column",
    "recording_name",
    "require_design",
    "state_effect",
    "strata",
    "subject_points",
    "two_groups",
    "within_term_of_interaction",
]
