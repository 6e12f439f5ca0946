"""The drawings behind the results' ``plot`` methods."""

from ._coupling import draw_taus
from ._drift import draw_blocks, draw_halves, draw_plane, draw_relation, draw_subjects, draw_trend
from ._fit import draw_fit_parts
from ._map_layout import MapLayout
from ._map_page import VERDICT_COLORS, verdict_maps
from ._map_panels import draw_statistic
from ._over_time import draw_fit_over_time
from ._power_curves import power_curves
from ._sliding import bias_map, filter_gain
from ._story import Bar, Role, SpectraPanels, SubjectPoints, draw_bars, draw_points, story_figure

__all__ = [
    "VERDICT_COLORS",
    "Bar",
    "MapLayout",
    "Role",
    "SpectraPanels",
    "SubjectPoints",
    "bias_map",
    "draw_bars",
    "draw_blocks",
    "draw_fit_over_time",
    "draw_fit_parts",
    "draw_halves",
    "draw_plane",
    "draw_points",
    "draw_relation",
    "draw_statistic",
    "draw_subjects",
    "draw_taus",
    "draw_trend",
    "filter_gain",
    "power_curves",
    "story_figure",
    "verdict_maps",
]
