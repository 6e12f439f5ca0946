"""What a report shows and says besides its tests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..._core import FloatArray


@dataclass(frozen=True, eq=False)
class About:
    """What a report shows and says besides the contrasts."""

    measure: str  # what was tested, to begin a sentence with, as "Power at 8 to 13 Hz"
    band: tuple[float, float]
    freqs: FloatArray
    spectra: FloatArray  # (n_recordings, n_periods, n_freqs)
    backgrounds: FloatArray  # the fitted ones, shaped like the spectra
    procedure: str  # the measures and their settings, with which the methods text begins
    limit: str = ""  # one sentence on what would look exactly like the target
    notes: Sequence[str] = ()
    periods: Sequence[str] = ()  # their names, if there are several
    settings: Mapping[str, object] = field(default_factory=dict)
