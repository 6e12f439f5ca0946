"""What a verdict means, in sentences that come from the same tests as the verdict."""

import math

import numpy as np

from ._design import TTest
from ._evidence import Evidence, Reading
from ._measures import Measures
from ._rule import Findings

IF_ASSUMED = {
    "adds": "if the rhythm adds to the background",
    "scales": "if the rhythm scales with the background",
}


def rounded(value: float, margin: float, sign: str = "+") -> str:
    """Write a number with as many decimals as its margin of error can bear."""
    if not (math.isfinite(margin) and margin > 0):
        return f"{value:{sign}.3g}"
    decimals = max(0, -math.floor(math.log10(margin / 3)))
    return f"{value:{sign}z.{decimals}f}" if decimals < 7 else f"{value:{sign}.2g}"


def with_interval(test: TTest, unit: str, alpha: float) -> str:
    """Write an estimate as "+1.2 dB (+0.8 to +1.6)"."""
    estimate, margin = float(test.estimate), float(test.margin(alpha))
    size, low, high = (rounded(estimate + step * margin, margin) for step in (0, -1, 1))
    return f"{f'{size} {unit}'.strip()} ({low} to {high})"


def give_reason(
    verdict: str, measures: Measures, evidence: Evidence, found: Findings, alpha: float
) -> str:
    """Say why one point has its verdict."""
    if np.isnan(evidence.first.target.estimate):
        return measures.too_few
    unit, target = measures.observed.unit, measures.parts[measures.target].phrase
    sizes = _sizes(evidence, unit, alpha)
    if verdict == "robust":
        return f"The effect holds for {target} alone: {sizes}."
    if verdict == "masked":
        usual = "points the wrong way" if found.usual else "misses it"
        return f"There is an effect on {target}: {sizes}. The usual analysis {usual}."
    if verdict == "confounded":
        assumption = list(evidence.readings)[int(found.outweighed.argmax())]
        source = _largest_source(measures, evidence.readings[assumption], float(found.usual))
        condition = "" if found.outweighed.all() else f", {IF_ASSUMED[assumption]}"
        return (
            f"Most of the effect does not come from {target}{condition}. Its largest source is "
            f"{source}. The effect on {target} is {sizes}."
        )
    if found.target.any():
        return f"It depends on the assumption. The effect on {target} is {sizes}."
    if found.usual:
        return (
            f"The interval is too wide to tell whether the effect comes from {target}, whose part "
            f"is {sizes}."
        )
    targets = [reading.target for reading in evidence.readings.values()]
    largest = max(abs(float(test.estimate)) + float(test.margin(alpha)) for test in targets)
    bound = f"{largest:.2g} {unit}".strip()
    if verdict == "no effect":
        return f"No effect was found, and one larger than {bound} is ruled out."
    return f"No effect was found; up to {bound} remains possible."


def _sizes(evidence: Evidence, unit: str, alpha: float) -> str:
    """Give the target's part under each assumption."""
    if len(evidence.readings) == 1:
        return with_interval(evidence.first.target, unit, alpha)
    return ", and ".join(
        f"{with_interval(reading.target, unit, alpha)} {IF_ASSUMED[assumption]}"
        for assumption, reading in evidence.readings.items()
    )


def _largest_source(measures: Measures, reading: Reading, direction: float) -> str:
    sizes: dict[str, float] = {}
    for key, test in reading.others.items():
        phrase = measures.parts[key].phrase
        sizes[phrase] = sizes.get(phrase, 0.0) + direction * float(test.estimate)
    return max(sizes, key=sizes.__getitem__)
