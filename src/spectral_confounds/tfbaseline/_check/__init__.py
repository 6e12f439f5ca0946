"""How event-related power responds to the account, and the check and map that follow."""

from ._effect import check_confounds, check_effect
from ._map import map_effect

__all__ = ["check_confounds", "check_effect", "map_effect"]
