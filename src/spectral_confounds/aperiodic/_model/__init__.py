"""The one model of a spectrum, its solver, and what filters and lines did to the recording."""

from ._blur import Blur
from ._change_split import follow_background
from ._decomposition import Decomposition, decompose
from ._filters import Filters, find_filters
from ._misfit import DOUBTS, MISLEADING, explains_nothing, flattened_ends, misses_a_floor
from ._settings import EVERY_TERM, SHARED, THOROUGH, Policy, Terms, exponent_policy

__all__ = [
    "DOUBTS",
    "EVERY_TERM",
    "MISLEADING",
    "SHARED",
    "THOROUGH",
    "Blur",
    "Decomposition",
    "Filters",
    "Policy",
    "Terms",
    "decompose",
    "explains_nothing",
    "exponent_policy",
    "find_filters",
    "flattened_ends",
    "follow_background",
    "misses_a_floor",
]
