"""Who was recorded under what, and the test of one effect on any measure."""

from ._build import design, require_design
from ._columns import Column, columns_of, read_column
from ._design import Contrast, Design
from ._groups import TwoGroups, one_sample_design, strata, two_groups, within_term_of_interaction
from ._labels import is_missing, label_key, one_line
from ._noted import with_findings
from ._omnibus import OmnibusTest, holm, omnibus
from ._points import subject_points
from ._rows import FEWEST_SUBJECTS, Rows, TTest
from ._serial import SerialRows
from ._serial_null import equivalent_t, noise_null
from ._tidy import tidy_column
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
    "columns_of",
    "describe_test",
    "design",
    "effect_unit",
    "equivalent_t",
    "holm",
    "is_missing",
    "kind_of_effect",
    "label_key",
    "listed",
    "name_question",
    "name_recordings",
    "noise_null",
    "omnibus",
    "one_line",
    "one_sample_design",
    "read_column",
    "recording_name",
    "require_design",
    "state_effect",
    "strata",
    "subject_points",
    "tidy_column",
    "two_groups",
    "with_findings",
    "within_term_of_interaction",
]
