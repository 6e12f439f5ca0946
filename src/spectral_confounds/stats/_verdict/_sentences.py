"""What a verdict means, in sentences that come from the same tests as the verdict."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core import BoolArray
from ._design import Design, TTest, effect_unit, listed, name_question, recording_name, state_effect
from ._evidence import Evidence, describe_model_error
from ._measures import Measures
from ._rule import Findings, describe_rule
from ._screen import describe_screening
from ._text import capitalized, result_cells, rounded, with_interval, with_unit

IF_ASSUMED = {
    "adds": "if the rhythm adds to the background",
    "scales": "if the rhythm scales with the background",
}


@dataclass(frozen=True)
class Wording:
    """A verdict in words, with a gap for the name of the measure."""

    direction: float  # of the effect that the answer states; 0 if it states none
    outcome: str  # the end of the answer
    grounds: str = ""  # further sentences

    def answer(self, measure: str, design: Design, place: str = "") -> str:
        """Answer the question in one sentence, which may begin with a `place`, as "at Oz"."""
        if self.direction:
            text = f"{state_effect(design, measure, self.direction)}, {self.outcome}"
        else:
            text = f"{name_question(design, measure)}: {self.outcome}"
        person = "in this person" if design.unit == "windows" else ""
        return capitalized(", ".join(filter(None, [person, place, text]))) + "."

    def reason(self, measure: str, design: Design, place: str = "") -> str:
        """Return the answer and its grounds."""
        return f"{self.answer(measure, design, place)} {self.grounds}".strip()


def put_in_words(
    verdict: str,
    measures: Measures,
    design: Design,
    evidence: Evidence,
    found: Findings,
    alpha: float,
    intervals: bool = True,
) -> Wording:
    """Say why one point has its verdict."""
    unit = effect_unit(design, measures.observed.unit)
    target, usual = measures.parts[measures.target].phrase, float(found.usual)
    if np.isnan(evidence.first.target.estimate):
        untold = "but its source could not be tested" if usual else "too few data for an answer"
        return Wording(usual, untold, measures.too_few)
    if not usual and not found.target.any():
        return Wording(0, nothing_found(verdict, evidence, unit, alpha))

    def size(test: TTest) -> str:
        if intervals:
            return with_interval(test, unit, alpha)
        return with_unit(result_cells(test, alpha)[0], unit)

    grounds = f"For {target}, the effect is {_sizes(evidence, size)}."
    if found.target.any() and not found.target.all():
        assumption = list(evidence.readings)[int(np.abs(found.target).argmax())]
        grounds += f" It is significant only {IF_ASSUMED[assumption]}."
    if verdict == "robust":
        minor = " The other parts make more of the usual effect." if found.outweighed.all() else ""
        return Wording(usual, f"and this holds for {target}", grounds + minor)
    if verdict == "masked":
        miss = "points the other way" if usual else "does not find this"
        outcome = f"if only {target} is counted; the usual analysis {miss}"
        return Wording(float(found.target[0]), outcome, grounds)
    if verdict == "confounded":
        assumption = list(evidence.readings)[int(found.outweighed.argmax())]
        condition = "" if found.outweighed.all() else f" {IF_ASSUMED[assumption]},"
        outcome = f"but{condition} most of this effect does not come from {target}"
        source = _largest_source(measures, evidence, assumption, usual, alpha)
        return Wording(usual, outcome, capitalized(f"{condition} {source}. {grounds}".strip()))
    if not found.target.any():
        outcome = f"but the evidence is too weak to tell whether this comes from {target}"
    elif usual:
        outcome = f"but whether this holds for {target} depends on an assumption"
    else:
        outcome = f"no usual effect; whether there is one on {target} depends on an assumption"
    return Wording(usual, outcome, grounds)


def nothing_found(verdict: str, evidence: Evidence, unit: str, alpha: float) -> str:
    """Give the largest effect within the target's intervals, over all points and assumptions."""
    targets = [reading.target for reading in evidence.readings.values()]
    margins = np.ravel([test.margin(alpha) for test in targets])
    ends = np.abs([test.estimate for test in targets]).ravel() + margins
    worst = np.nanargmax(ends)
    bound = with_unit(rounded(ends[worst], margins[worst], sign=""), unit)
    if verdict == "no effect":
        return f"no effect found, and one larger than {bound} is ruled out"
    return f"no effect found; up to {bound} remains possible"


def assumptions_disagree(verdict: str, found: Findings) -> bool:
    """Tell whether the verdict would be another if only one of the assumptions were admitted."""
    return bool(np.ptp(found.target)) or (verdict == "confounded" and not found.outweighed.all())


def describe_crossover(coupling: float, interval: tuple[float, float]) -> str:
    """Say where between the assumptions the target's part vanishes, if the data can tell."""
    if math.isnan(interval[0]):
        return ""
    margin = (interval[1] - interval[0]) / 2
    middle, low, high = (rounded(value, margin, sign="") for value in (coupling, *interval))
    return (
        f' It vanishes at a coupling of {middle} ({low} to {high}), where 0 means "adds" and 1 '
        'means "scales".'
    )


def describe_verdict(measures: Measures, design: Design) -> str:
    """State the screening, the model's error and the rule, for a methods section."""
    ends = dict.fromkeys(f"{end(measures.smallest_effect):.2g}" for end in (np.nanmin, np.nanmax))
    bound = with_unit(" to ".join(ends), effect_unit(design, measures.observed.unit))
    rule = describe_rule(bound, len(measures.explained) > 1)
    return f"{describe_screening(design.unit)} {describe_model_error()} {rule}"


def outlying_note(measures: Measures, design: Design, used: BoolArray) -> list[str]:
    """Name the outlying trials of the recordings that are used, if there are any."""
    outlying = enumerate(measures.outlying or ())
    found = {row: trials for row, trials in outlying if used[row] and len(trials)}
    named = [f"{recording_name(design, k)}[{listed(list(own), 4)}]" for k, own in found.items()]
    note = (
        "The corrected effect leaves out trials that have far more power than the rest of their "
        f"recording, as artefacts do ({sum(map(len, found.values()))} in all): {listed(named, 4)}."
    )
    return [note] if found else []


def _sizes(evidence: Evidence, size: Callable[[TTest], str]) -> str:
    """Give the target's part under each assumption, or once if it is the same."""
    sizes = {name: size(reading.target) for name, reading in evidence.readings.items()}
    if len(set(sizes.values())) == 1:
        return size(evidence.first.target)
    return f"{sizes['adds']} {IF_ASSUMED['adds']}, and {sizes['scales']} if it scales with it"


def _largest_source(
    measures: Measures, evidence: Evidence, assumption: str, direction: float, alpha: float
) -> str:
    """Name the largest of the other parts; it is only a guess unless that part is significant."""
    sizes: dict[str, float] = {}
    significant = set()
    for key, test in evidence.readings[assumption].others.items():
        phrase = measures.parts[key].phrase
        sizes[phrase] = sizes.get(phrase, 0.0) + direction * float(test.estimate)
        if test.direction(alpha) == direction:
            significant.add(phrase)
    largest = max(sizes, key=sizes.__getitem__)
    return f"the largest source {'is' if largest in significant else 'may be'} {largest}"
