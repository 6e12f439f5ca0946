"""Input checks, chunked and parallel work, results and the warning class."""

from ._arguments import (
    check_band,
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_pair,
    check_periods,
    check_seconds,
    check_sfreq,
    check_window,
    epoch_times,
    round_half_up,
    within,
)
from ._arrays import (
    check_axis,
    check_duration,
    check_epochs,
    check_one_channel,
    check_positions,
    check_series,
)
from ._convert import by_position, check_array, check_group, refuse_mne
from ._files import write_whole
from ._memory import check_memory
from ._mixups import warn_of_channels_as_trials
from ._odd import describe_other_units
from ._overlap import warn_of_overlap
from ._result import Result, long_table
from ._series import Detrend, clean_series, map_series, name_first, take_rows, warn_unusable
from ._types import AnyArray, BoolArray, FloatArray, Group, IntArray, Pair, Seed
from ._version import __version__ as __version__
from ._warning import SpectralWarning, hold_warnings, one_warning, warn
from ._workers import check_n_jobs, map_subjects, map_tasks, naming, reach_subject

__all__ = [
    "AnyArray",
    "BoolArray",
    "Detrend",
    "FloatArray",
    "Group",
    "IntArray",
    "Pair",
    "Result",
    "Seed",
    "SpectralWarning",
    "by_position",
    "check_array",
    "check_axis",
    "check_band",
    "check_choice",
    "check_count",
    "check_duration",
    "check_epochs",
    "check_flag",
    "check_group",
    "check_memory",
    "check_n_jobs",
    "check_number",
    "check_one_channel",
    "check_pair",
    "check_periods",
    "check_positions",
    "check_seconds",
    "check_series",
    "check_sfreq",
    "check_window",
    "clean_series",
    "describe_other_units",
    "epoch_times",
    "hold_warnings",
    "long_table",
    "map_series",
    "map_subjects",
    "map_tasks",
    "name_first",
    "naming",
    "one_warning",
    "reach_subject",
    "refuse_mne",
    "round_half_up",
    "take_rows",
    "warn",
    "warn_of_channels_as_trials",
    "warn_of_overlap",
    "warn_unusable",
    "within",
    "write_whole",
]
