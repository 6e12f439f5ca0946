"""How the background, the neighbours and the rhythm's size pull frequency sliding.

The phase follows the rhythm while that is the stronger, and otherwise turns at the centroid of the
noise that the filter passes. At a signal-to-noise ratio r the noise has a weight of exp(-r) (Rice,
1948). If the rhythm's power waxes and wanes with a relative variance v, the mean of that weight is
(1 + v r) ** (-1 / v). So a rhythm like filtered noise, v = 1, gives the centroid of all the power.
"""

import numpy as np

from ..._core import FloatArray
from ...aperiodic._account import Account, People
from ._follow import Tops

_BURSTINESS = np.geomspace(1 / 16, 4, 13)  # values of v, from nearly a sine to rare bursts


def pulls_on_sliding(
    account: Account, tops: Tops, people: People, passed: FloatArray, sliding: FloatArray
) -> dict[str, FloatArray]:
    """Return how far each source moves `sliding` by differing from its typical value.

    `passed` is the filter's gain in power, (n_recordings, n_freqs). The other values are
    (n_recordings, n_channels).
    """
    weights = np.stack([passed, passed * account.freqs], axis=-1)
    neighbours = np.maximum(tops.neighbours, -account.background / 2)  # noise stays positive
    rhythm = np.maximum(account.power - account.background - neighbours, 0)
    known = np.where(np.isfinite(tops.frequency), 1.0, np.nan)[..., np.newaxis]
    # Each source is its passed power, and that power times its centroid.
    rhythm, background, neighbours = (
        known * (density @ weights) for density in (rhythm, account.background, neighbours)
    )
    size = tops.power[..., np.newaxis]

    def read(rhythm: FloatArray, noise: FloatArray, burstiness: FloatArray) -> FloatArray:
        # A steady rhythm has one frequency at a time, so the filter cannot reweigh its peak.
        reweighed = rhythm[..., 1] / rhythm[..., 0] - tops.frequency
        own = tops.frequency + np.minimum(burstiness, 1) * reweighed
        weight = (1 + burstiness * rhythm[..., 0] / noise[..., 0]) ** (-1 / burstiness)
        return np.asarray(own + weight * (noise[..., 1] / noise[..., 0] - own))

    def typical(source: FloatArray) -> FloatArray:
        mean = people.own_mean if people.paired else people.group_mean
        level = background[..., :1]  # so that the recordings' gains do not weigh in the mean
        return np.asarray(mean(source / level) * np.exp(mean(np.log(level))))

    misses = read(rhythm, background + neighbours, _BURSTINESS[:, np.newaxis, np.newaxis]) - sliding
    burstiness = _BURSTINESS[np.nansum(misses[:, people.included] ** 2, axis=1).argmin(axis=0)]
    typical_rhythm = rhythm * typical(size) / size
    readings = [
        read(typical_rhythm, typical(background) + typical(neighbours), burstiness),
        read(rhythm, typical(background) + typical(neighbours), burstiness),
        read(rhythm, background + typical(neighbours), burstiness),
        read(rhythm, background + neighbours, burstiness),
    ]
    return dict(zip(("size", "background", "neighbors"), np.diff(readings, axis=0), strict=True))
