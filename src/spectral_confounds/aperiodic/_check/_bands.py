"""A band that is the same for everyone, or each recording's own."""

import numpy as np

from ..._core import FloatArray, check_array, check_band, warn
from ...stats._verdict import Design

_CLEARLY = 0.01  # the level of these tests: a warning should be rare where the choice was fair


def check_own_bands(band: object, design: Design, sfreq: float | None = None) -> FloatArray:
    """Return one band, (2,), or one for each recording, (n_recordings, 2), which may be NaN."""
    if np.asarray(band, dtype=object).ndim != 2:
        return np.array(check_band(band, sfreq))
    bands = np.array(check_array(band, "band"), dtype=np.float64)
    if bands.shape != (design.n_recordings, 2):
        raise ValueError(
            f"band has shape {bands.shape}, but must be (low, high), or have one such row for each "
            f"of the {design.n_recordings} recordings. Repeat a subject's band for each of their "
            "recordings, as bands[design.subject] does."
        )
    known = np.isfinite(bands).all(axis=1)
    if not known.any():
        raise ValueError("band is NaN for every recording. Pass edges in Hz.")
    for row in np.flatnonzero(known):
        check_band(bands[row], sfreq, name=f"band[{row}]")
    bands[~known] = np.nan
    return bands


def warn_if_bands_favour(
    design: Design, bands: FloatArray, freqs: FloatArray, power: FloatArray
) -> None:
    """Warn if the recordings' own bands suit one condition better than the other.

    `power` is (n_recordings, n_freqs). A band that was centred on one condition's peak is closer
    to that peak, noise included, and so holds more of that condition's power.
    """
    if bands.ndim == 1:
        return
    low, high = bands[:, :1], bands[:, 1:]
    inside = (freqs >= low) & (freqs <= high)
    # Squares weigh the top of the peak most, as a search for the peak does.
    weights = np.where(inside, power / power.max(axis=1, keepdims=True), 0.0) ** 2
    with np.errstate(invalid="ignore"):
        peak = weights @ freqs / weights.sum(axis=1)
    faults = {
        "are wider": (high - low)[:, 0],
        "are centred better on the peak": np.abs(peak - bands.mean(axis=1)),
    }
    if design.paired:  # between subjects, bands in other places are the aim
        faults["lie at higher frequencies"] = bands.mean(axis=1)
    for fault, values in faults.items():
        if design.test(values).pvalue < _CLEARLY:
            warn(
                f"The bands {fault} on one side of the effect ({design.describe()}), which can "
                "make an effect by itself. Choose one band for each person from all their "
                "recordings together, or from a separate recording."
            )
            return
