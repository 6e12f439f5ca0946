"""What reports call a design's effect, its test, its cells and its recordings."""

import re
from collections.abc import Sequence

import numpy as np

from ...._core import BoolArray
from ._design import Design
from ._terms import Term


def listed(items: Sequence[object], most: int = 20) -> str:
    """Join items with commas, and count those beyond `most`."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def name_rows(flags: BoolArray, noun: str = "recording") -> str:
    """Name recordings by their rows."""
    rows = np.flatnonzero(flags).tolist()
    return f"{noun}{'s' * (len(rows) != 1)} {listed(rows)} (counting from 0)"


def name_recordings(design: Design, flags: BoolArray) -> str:
    """Name recordings as the user passed them: by row, or by place in either group."""
    if not design._from_groups:
        return name_rows(flags, "window" if design._one_person else "recording")
    places = [np.flatnonzero(flags[side]).tolist() for side in design._sides]
    parts = [f"{listed(p)} of {name}" for p, name in zip(places, design.names, strict=True) if p]
    return f"subjects {'; '.join(parts)} (counting from 0)"


def recording_name(design: Design, index: int) -> str:
    """Return the expression that gives the user one recording."""
    if not design._from_groups:
        return f"recordings[{index}]"
    n_a = design._sides[0].size
    return f"group_a[{index}]" if index < n_a else f"group_b[{index - n_a}]"


def kind_of_effect(design: Design) -> str:
    """Return "difference", "slope" or "interaction"."""
    if len(design._terms) > 1:
        return "interaction"
    return "slope" if design._terms and not design.names else "difference"


def name_effect(design: Design) -> str:
    """Return words to follow "the", as "difference (B minus A)" or "slope on age"."""
    kind = kind_of_effect(design)
    if kind == "slope" or not design._terms:
        return design.describe().removeprefix("the ")
    kind = "planned contrast" if kind == "difference" and design._terms[0].planned else kind
    return f"{kind} ({design.describe()})"


def state_effect(design: Design, measure: str, direction: float) -> str:
    """State an effect, as 'power is higher in "b" than in "a"' or "power falls with age"."""
    level, trend = ("higher", "rises") if direction > 0 else ("lower", "falls")
    subject = _subject(design, measure)
    if not design._terms:
        return f"{subject} is {level} than in the baseline"
    term = design._terms[-1]
    if not (levels := _levels(term)):
        return f"{subject} {trend} with {term.called}{_adjusted(design)}"
    second = f'{term.name} "{levels[1]}"'.strip()
    return f'{subject} is {level} in {second} than in "{levels[0]}"{_adjusted(design)}'


def name_question(design: Design, measure: str) -> str:
    """Name what was compared, as 'power, "closed" against "open"'."""
    subject = _subject(design, measure)
    if not design._terms:
        return f"{subject}, against the baseline"
    term = design._terms[-1]
    if not (levels := _levels(term)):
        return f"{subject}, in relation to {term.called}{_adjusted(design)}"
    second = f'{term.name} "{levels[1]}"'.strip()
    return f'{subject}, {second} against "{levels[0]}"{_adjusted(design)}'


def effect_unit(design: Design, unit: str) -> str:
    """Return the unit of the effect on a measure, as "dB" or "dB per unit of age"."""
    slopes = [f"per unit of {term.called}" for term in design._terms if not _levels(term)]
    return " ".join([unit, *slopes]).strip()


def cell_names(design: Design) -> list[str]:
    """Name each of ``design.cells``."""
    if not design._terms:
        return ["all subjects"]
    first, *others = (term.cell_names for term in design._terms)
    return [f"{a}, {b}" for b in others[0] for a in first] if others else list(first)


def _levels(term: Term) -> tuple[str, ...]:
    """Return a term's two levels. Two numbers one apart, as 0 and 1, are levels too."""
    numbers = np.unique(term.values[np.isfinite(term.values)])
    coded = np.array_equal(np.diff(numbers), [1])
    return term.levels or (tuple(f"{number:g}" for number in numbers) if coded else ())


def _subject(design: Design, measure: str) -> str:
    """Name the measure within a sentence; in an interaction, its difference or slope."""
    if re.match(r"[A-Z][a-z]{2}", measure):  # "EEG" and "Oz" keep their capitals
        measure = measure[0].lower() + measure[1:]
    if len(design._terms) < 2:
        return measure
    term = design._terms[0]
    if levels := _levels(term):
        return f'the difference in {measure} ("{levels[1]}" minus "{levels[0]}")'
    return f"the slope of {measure} on {term.called}"


def _adjusted(design: Design) -> str:
    names = design.covariate_names
    return f" (adjusted for {listed(names)})" if names else ""


def describe_test(design: Design, used: BoolArray, alpha: float) -> str:
    """Say how the effect was tested and on how many subjects, for a methods section."""
    everyone, kept = (design.subject[mask] for mask in (design.included, used))
    counts = f"{np.unique(kept).size} of {np.unique(everyone).size} {design.unit}"
    level = f"at a level of {alpha:g}"
    if not design._terms:
        return f"We tested {design.describe()} by two-sided one-sample t-tests ({counts}) {level}."
    if design._one_person:
        return (
            f"We tested the {name_effect(design)} by linear regression over this person's windows "
            f"({counts}), two-sided and {level}. The errors allow for the windows' dependence in "
            "time, from a short memory to a random walk, as estimated from the residuals. The "
            "result holds for this person only."
        )
    planned = design._terms[0].planned
    if kind_of_effect(design) == "difference" and not design._covariates and not planned:
        repeated = everyone.size > np.unique(everyone).size * (1 + design.paired)
        if not design.paired:
            sizes = [
                [
                    np.unique(design.subject[side[mask[side]]]).size
                    for mask in (used, design.included)
                ]
                for side in design._sides
            ]
            counts = " and ".join(f"{n} of {total}" for n, total in sizes) + " subjects"
        test = "paired t-tests" if design.paired else "Welch's t-tests"
        compared = f"We compared {' and '.join(design.names)} by two-sided {test}"
        return f"{'Repeated recordings were averaged. ' * repeated}{compared} ({counts}) {level}."
    within = [term for term in design._terms if term.within]
    reduced = "Each subject's recordings were averaged. " * (
        everyone.size > np.unique(everyone).size
    )
    if within:
        own = "interaction" if len(within) == 2 else "difference" if within[0].levels else "slope"
        own = "weighted sum of the levels" if within[0].planned else own
        adjusted = design._time is not None and any(term.within for term in design._covariates)
        own += ", adjusted for the covariates that vary within subjects" * adjusted
        reduced = f"Each subject's recordings were reduced to their own {own}. "
    return (
        f"{reduced}We tested the {name_effect(design)} by linear "
        f"regression over subjects ({counts}), two-sided and {level}, with errors that allow for "
        "unequal spread (HC2, Satterthwaite's degrees of freedom)."
    )
