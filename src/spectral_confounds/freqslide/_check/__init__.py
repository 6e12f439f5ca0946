"""How frequency sliding responds to the account, and the check and the map that follow."""

from ._effect import check_confounds, check_effect
from ._map import map_effect
from ._measures import FrequencyStudy
from ._recording import FrequencyMeter

__all__ = ["FrequencyMeter", "FrequencyStudy", "check_confounds", "check_effect", "map_effect"]
