"""The design's test of the usual effect and of each of its parts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._core import FloatArray
from ._design import Contrast, Design, TTest
from ._measures import Measures
from ._rule import Findings
from ._screen import Selection

# No model of a spectrum is exact, so some of each part ends up in another. This share of
# the parts' size counts as a standard error of the target, beside the sampling error.
MODEL_ERROR = 0.05


@dataclass(frozen=True)
class Reading:
    """The parts of the usual effect under one assumption."""

    target: TTest  # with `model_error` counted in
    others: Mapping[str, TTest]
    excess: TTest  # the other parts together, less the target
    model_error: FloatArray

    def at(self, point: tuple[int, ...]) -> "Reading":
        """Return the reading at one point of a map."""
        others = {key: test.at(point) for key, test in self.others.items()}
        error = np.asarray(self.model_error[point])
        return Reading(self.target.at(point), others, self.excess.at(point), error)


@dataclass(frozen=True)
class Evidence:
    """Every test on which a verdict rests."""

    usual: TTest
    readings: Mapping[str, Reading]  # by assumption; reports lead with the first

    @property
    def first(self) -> Reading:
        """The reading that a report calls corrected."""
        return next(iter(self.readings.values()))

    def at(self, point: tuple[int, ...]) -> "Evidence":
        """Return the evidence at one point of a map."""
        readings = {name: reading.at(point) for name, reading in self.readings.items()}
        return Evidence(self.usual.at(point), readings)

    def findings(self, alpha: float, smallest_effect: float | FloatArray) -> Findings:
        """Return what each test finds at the level `alpha`."""
        usual = self.usual.direction(alpha)
        targets = [reading.target for reading in self.readings.values()]
        excesses = [reading.excess for reading in self.readings.values()]
        largest = np.array([np.abs(target.estimate) + target.margin(alpha) for target in targets])
        # Twice the level, in a given direction, is a one-sided test.
        leanings = np.array([excess.direction(2 * alpha) for excess in excesses])
        return Findings(
            usual=usual,
            target=np.array([target.direction(alpha) for target in targets]),
            outweighed=leanings * usual > 0,
            small=largest <= smallest_effect,
        )


def gather_evidence(measures: Measures, design: Design, selection: Selection) -> Evidence:
    """Test the usual effect, and its parts under each admitted assumption."""
    usual = np.where(selection.used, measures.observed.values, np.nan)
    tested = selection.used & selection.enough
    readings = {}
    for assumption, explained in measures.explained.items():
        others = {
            key: design.test(np.where(tested, values, np.nan)) for key, values in explained.items()
        }
        target = np.where(tested, measures.corrected(assumption), np.nan)
        sampled = design.test(target)
        sizes = [test.estimate for test in (sampled, *others.values())]
        error = np.hypot(MODEL_ERROR * np.hypot.reduce(sizes), measures.target_error)
        readings[assumption] = Reading(
            target=sampled.widened(error),
            others=others,
            excess=design.test(usual - 2 * target).widened(2 * error),
            model_error=error,
        )
    return Evidence(design.test(usual), readings)


def describe_model_error() -> str:
    """Say, for a methods section, how the model's error is allowed for."""
    return (
        f"To allow for the model's misfit, {MODEL_ERROR:.0%} of the parts' size (root sum of "
        "squares) was added in quadrature to the standard error of the corrected effect."
    )


def ratio_of_effects(
    part: Contrast, whole: Contrast, alpha: float
) -> tuple[float, tuple[float, float]]:
    """Return one effect over another, with Fieller's interval.

    The interval holds the ratios r for which part - r * whole shows no effect. It has no ends
    unless the whole is significant.
    """
    ratio = part.estimate / whole.estimate if whole.estimate else math.nan
    if not (whole.pvalue < alpha and math.isfinite(ratio)):
        return ratio, (math.nan, math.nan)
    values = np.column_stack([whole.values, part.values, whole.values + part.values])
    of_whole, of_part, of_sum = whole._design.test(values / whole.estimate).stderr ** 2
    covariance = (of_sum - of_whole - of_part) / 2
    of_part += (part._model_error / whole.estimate) ** 2
    t_squared = special.stdtrit(whole.df, 1 - alpha / 2) ** 2
    # The ends are the roots of a r^2 - 2 b r + c.
    a = 1 - t_squared * of_whole
    b = ratio - t_squared * covariance
    c = ratio**2 - t_squared * of_part
    half_width = math.sqrt(max(b**2 - a * c, 0.0))
    return ratio, (float((b - half_width) / a), float((b + half_width) / a))
