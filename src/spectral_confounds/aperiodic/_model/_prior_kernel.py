"""Weak priors that keep peaks from taking the background's place.

They say nothing about the exponent, and they fade as a spectrum gets less noisy. Each returns its
cost in chi-square, and adds `noise` times its derivatives to the score and the information.
"""

import math

from ..._core import FloatArray
from ._math_kernel import exp, log, scalar, vectorised
from ._terms_kernel import BACKGROUND, MEAN, MODEL, PRECISION

# A peak's standard deviation is about a tenth of its frequency, its power is about three times the
# background's (both give or take a factor), and it comes down within the range.
WIDTH_PER_HZ, WIDTH_SD = 0.1, 0.6
_LOG_RATIO, _RATIO_SD = math.log(3), 1.3
ROOM, ROOM_SD = 2.5, 0.5  # from the nearer end, in the peak's standard deviations


@scalar
def normal_priors(
    limits: FloatArray,
    theta: FloatArray,
    size: int,
    noise: float,
    information: FloatArray,
    score: FloatArray,
) -> float:
    """Pull each parameter toward its own mean."""
    cost = 0.0
    for j in range(size):
        distance, precision = limits[MEAN, j] - theta[j], limits[PRECISION, j]
        cost += precision * distance * distance
        score[j] += noise * precision * distance
        information[j, j] += noise * precision
    return cost


@scalar
def peak_shape_prior(
    lowest: float,
    highest: float,
    theta: FloatArray,
    k: int,
    noise: float,
    information: FloatArray,
    score: FloatArray,
) -> float:
    """Pull the peak at ``theta[k]`` toward its usual width, and away from the range's ends."""
    centre, log_width, cost = theta[k + 1], theta[k + 2], 0.0
    above, below, sharpness = centre - lowest, highest - centre, exp(-log_width)
    room = (above if above < below else below) * sharpness
    z = (log(WIDTH_PER_HZ * centre) - log_width) / WIDTH_SD
    by_centre, by_width = -1 / (WIDTH_SD * centre), 1 / WIDTH_SD
    for _ in range(1 + (room < ROOM)):
        cost += z * z
        score[k + 1] += noise * by_centre * z
        score[k + 2] += noise * by_width * z
        information[k + 1, k + 1] += noise * by_centre * by_centre
        information[k + 2, k + 1] += noise * by_centre * by_width
        information[k + 2, k + 2] += noise * by_width * by_width
        z, by_width = (room - ROOM) / ROOM_SD, room / ROOM_SD
        by_centre = (-sharpness if above < below else sharpness) / ROOM_SD
    return cost


@scalar
def peak_height_prior(
    freqs: FloatArray,
    parts: FloatArray,
    n_background: int,
    theta: FloatArray,
    k: int,
    noise: float,
    information: FloatArray,
    score: FloatArray,
    rates: FloatArray,
) -> float:
    """Pull a peak's power toward its usual ratio to the background. `rates` is scratch."""
    centre, left, right = theta[k + 1], 0, freqs.size - 1
    while right - left > 1:
        middle = (left + right) // 2
        left, right = (middle, right) if freqs[middle] < centre else (left, middle)
    along = (centre - freqs[left]) / (freqs[right] - freqs[left])
    rise = parts[BACKGROUND, right] - parts[BACKGROUND, left]
    under = parts[BACKGROUND, left] + along * rise

    half_z = 0.5 * (theta[k] - log(under) - _LOG_RATIO) / _RATIO_SD
    root = math.sqrt(1 + half_z * half_z)
    z = -2 * log(half_z + root)  # arcsinh: long tails spare a strong rhythm
    pull = 1 / (_RATIO_SD * root)
    by_centre = -pull * rise / (under * (freqs[right] - freqs[left]))
    for j in range(n_background):
        rates[j] = -pull / under * (parts[j, left] + along * (parts[j, right] - parts[j, left]))
        rate = noise * rates[j]
        score[j] += rate * z
        information[k, j] += rate * pull
        information[k + 1, j] += rate * by_centre
        for m in range(j + 1):
            information[j, m] += rate * rates[m]
    score[k] += noise * pull * z
    score[k + 1] += noise * by_centre * z
    information[k, k] += noise * pull * pull
    information[k + 1, k] += noise * pull * by_centre
    information[k + 1, k + 1] += noise * by_centre * by_centre
    return z * z


@vectorised
def valley_prior(
    seen: FloatArray,
    slopes: FloatArray,
    weight: FloatArray,
    octaves: FloatArray,
    n_background: int,
    size: int,
    noise: float,
    score: FloatArray,
    shares: FloatArray,
    pull: tuple[float, float],
) -> float:
    """Keep the background near the valleys: charge for the peaks' mean share of the model.

    `pull` is the strength of that, and the multiple of it that their mean over `octaves` costs
    besides. `shares` is scratch.
    """
    strength, caution = pull
    if size == n_background or not strength:
        return 0.0
    count = area = 0.0
    for i in range(weight.size):
        shares[i] = 1 - seen[BACKGROUND, i] / seen[MODEL, i]
        count += weight[i]
        area += weight[i] * (1 + caution * octaves[i]) * shares[i]
    rate = strength / count
    for j in range(size):
        total, own = 0.0, 1.0 * (j >= n_background)
        for i in range(weight.size):
            total += slopes[j, i] * (1 + caution * octaves[i]) * (own - shares[i])
        score[j] -= noise * rate * total
    return 2 * rate * area
