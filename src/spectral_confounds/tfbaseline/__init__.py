"""Time-frequency power, its baselines, and what the background does to them."""

from ._aperiodic_baseline import AperiodicBaseline, aperiodic_baseline
from ._baseline import apply_baseline
from ._broadband import broadband_power
from ._check import check_confounds, check_effect, map_effect
from ._peak_window import PeakWindow, peak_window
from ._power import HannPower, MorletGrid, edge_zone, hann_power, morlet_grid, morlet_power
from ._study import GroupStudy, group_study

__all__ = [
    "AperiodicBaseline",
    "GroupStudy",
    "HannPower",
    "MorletGrid",
    "PeakWindow",
    "aperiodic_baseline",
    "apply_baseline",
    "broadband_power",
    "check_confounds",
    "check_effect",
    "edge_zone",
    "group_study",
    "hann_power",
    "map_effect",
    "morlet_grid",
    "morlet_power",
    "peak_window",
]
