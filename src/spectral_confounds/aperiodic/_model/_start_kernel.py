"""Where a fit starts: a line through the valleys, and each new peak where it promises most."""

import math
from typing import NamedTuple

from ..._core import FloatArray, IntArray
from ._math_kernel import log, vectorised_entry

_LEAST_EXCESS = 0.01


class Templates(NamedTuple):
    """Gaussians laid over the bins. Template t is ``values[bounds[t] : bounds[t + 1]]``."""

    centres: FloatArray
    log_widths: FloatArray
    heights: FloatArray  # of a peak, for each unit of mean excess under its template
    sizes: FloatArray  # effective number of bins under each
    costs: FloatArray  # of its prior
    first_bins: IntArray
    bounds: IntArray
    values: FloatArray  # each template sums to 1


@vectorised_entry
def propose_rows(
    templates: Templates,
    costs: FloatArray,
    power: FloatArray,
    weight: FloatArray,
    rows: IntArray,
    model: FloatArray,
    noise: FloatArray,
    scratch: FloatArray,
    peaks: FloatArray,
) -> None:
    """Write each row's best new peak: log power, centre, log width, and its gain in chi-square.

    An infinite cost rules a template out. `scratch` is (n_bins + 4, n_rows): templates are too
    short to vectorise, so each is laid over all the rows at once.
    """
    values, bounds, first_bins = templates.values, templates.bounds, templates.first_bins
    excess, best, best_gain, best_excess = scratch[-4], scratch[-3], scratch[-2], scratch[-1]
    for r in range(rows.size):
        best[r], best_gain[r], best_excess[r] = 0, -math.inf, _LEAST_EXCESS
        for i in range(power.shape[1]):
            scratch[i, r] = weight[rows[r], i] * (power[rows[r], i] / model[r, i] - 1)
    for t in range(costs.size):
        size, cost = templates.sizes[t], costs[t]
        if cost == math.inf:
            continue
        for r in range(rows.size):
            excess[r] = 0.0
        for i in range(bounds[t + 1] - bounds[t]):
            value, residual = values[bounds[t] + i], scratch[first_bins[t] + i]
            for r in range(rows.size):
                excess[r] += value * residual[r]
        for r in range(rows.size):
            mean = excess[r]
            gain = size * (2 * (mean - log(1 + mean)) if mean > 0 else mean) - noise[r] * cost
            if gain > best_gain[r]:
                best[r], best_gain[r], best_excess[r] = t, gain, mean
    for r in range(rows.size):
        t, inverse = int(best[r]), 0.0
        for i in range(bounds[t + 1] - bounds[t]):
            inverse += values[bounds[t] + i] / model[r, first_bins[t] + i]
        height = templates.heights[t] * (best_excess[r] if best_excess[r] > 0 else _LEAST_EXCESS)
        peaks[r, 0], peaks[r, 1] = log(height / inverse), templates.centres[t]
        peaks[r, 2], peaks[r, 3] = templates.log_widths[t], best_gain[r] / noise[r]


@vectorised_entry
def valley_lines(
    x: FloatArray, power: FloatArray, weight: FloatArray, logs: FloatArray, lines: FloatArray
) -> None:
    """Write each row's level and exponent in log-log, giving bins above the line little weight.

    `logs` is scratch.
    """
    for row in range(len(power)):
        roughness = 0.0
        for i in range(logs.size):
            logs[i] = log(power[row, i])
        for i in range(logs.size - 1):
            roughness += abs(logs[i + 1] - logs[i]) / logs.size
        level, slope, tolerance = 0.0, 0.0, 1e300
        for _ in range(3):
            count = sum_x = sum_y = sum_xx = sum_xy = 0.0
            for i in range(logs.size):
                excess = logs[i] - level - slope * x[i]
                above = (excess + abs(excess)) / (2 * tolerance)
                w = weight[row, i] / (1 + above * above)
                count += w
                sum_x += w * x[i]
                sum_y += w * logs[i]
                sum_xx += w * x[i] * x[i]
                sum_xy += w * x[i] * logs[i]
            slope = (count * sum_xy - sum_x * sum_y) / (count * sum_xx - sum_x * sum_x)
            level, tolerance = (sum_y - slope * sum_x) / count, 2 * roughness + 0.05
        # A mean of logs lies below the log of the mean by about this.
        lines[row, 0], lines[row, 1] = level + 0.3 * roughness * roughness, -slope
