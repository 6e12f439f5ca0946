"""The rivals of every check: one subject, who was left out, and a few trials."""

import numpy as np
from scipy import special

from ..._core import BoolArray
from ._case import Case, Explanation, ratio
from ._design import Contrast, name_recordings

_WIDENING = 3.0  # subjects dominate if they make the interval this many times as wide
_BY_CHANCE = 1e-3  # and if that would happen this rarely among normal values


def one_subject(case: Case) -> Explanation:
    """Ask what is left without the subject who adds most to the effect."""
    rows = case.design.rows(case.used)
    pull = rows.influence(rows.reduce(case.effect.values)) * np.sign(case.effect.estimate)
    theirs = case.used & (case.design.subject == rows.subjects[pull.argmax()])
    return case.explain(
        "one subject",
        rest=np.where(theirs, np.nan, case.effect.values),
        share=pull.max() / abs(case.effect.estimate),
        story=f"It rests on {name_recordings(case.design, theirs)}.",
        remedy="Look at their data; more subjects like them would settle it.",
    )


def who_was_left_out(case: Case) -> Explanation | None:
    """Ask whether the usual effect is one of who remains, where their number differs."""
    lost = case.measured & ~case.used
    if not lost.any():
        return None
    design, usual = case.design, np.where(case.measured, case.measures.observed.values, np.nan)
    unmeasured = np.where(case.measured, np.isnan(case.measures.corrected.values), np.nan)
    everyone = design.contrast(usual, alpha=case.alpha)
    # Without a usual effect there is nothing to compare, and any uneven loss may have made this.
    share = 1 - ratio(everyone.estimate, case.observed.estimate)
    uneven = case.finds(design.contrast(unmeasured))
    agrees = case.finds(everyone) and everyone.estimate * case.effect.estimate > 0
    return case.explain(
        "who was left out",
        share=share if case.finds(case.observed) else None,
        fits=uneven,
        explains=uneven and not agrees,
        story=(
            "Those who were left out are spread unevenly over the design, and with them the usual "
            "analysis finds no such effect."
        ),
        remedy="Settings that keep them, or more trials for each, would settle it.",
    )


def a_few_trials(case: Case) -> Explanation | None:
    """Ask what is left without the outlying trials."""
    if case.measures.trimmed is None:
        return None
    return case.explain(
        "a few trials",
        rest=case.measures.trimmed,
        shown=case.accounted and case.finds(np.subtract(case.effect.values, case.measures.trimmed)),
        story="It rests on a few outlying trials, as artefacts would make it; the notes name them.",
        remedy="Look at those trials, and drop the bad ones.",
    )


EVERY_CHECK = (a_few_trials, one_subject, who_was_left_out)


def dominating(case: Case, contrast: Contrast) -> BoolArray:
    """Flag the recordings of the few subjects, if any, whose scatter drowns everyone else's."""
    design, values = case.design, contrast.values
    flagged, most = np.zeros(values.size, dtype=bool), min(1 + case.n_subjects // 10, 3)
    rows = design.rows(case.used)
    pulls = np.sort(np.abs(rows.influence(rows.reduce(values))))
    # A quick exit for most studies: to dominate, the furthest must outweigh all the rest.
    if not np.hypot.reduce(pulls[-most:]) > np.hypot.reduce(pulls[:-most]):
        return flagged
    stderr = contrast.stderr
    for count in range(1, most + 1):
        rows = design.rows(np.isfinite(values) & ~flagged)
        if rows.flaw:
            break
        furthest = np.abs(rows.influence(rows.reduce(values))).argmax()
        flagged = flagged | (case.used & (design.subject == rows.subjects[furthest]))
        without = design.test(np.where(flagged, np.nan, values))
        narrowing = float(without.stderr / stderr)
        # Among normal values the others' share of the sum of squares follows a beta distribution.
        chance = special.betainc(without.df / 2, count / 2, min(narrowing**2, 1.0))
        if narrowing < 1 / _WIDENING and chance * case.n_subjects**count < _BY_CHANCE:
            return np.asarray(flagged)
    return np.zeros(values.size, dtype=bool)


def standing_apart(case: Case, extreme: BoolArray) -> BoolArray:
    """Flag the dominating subjects who would be outliers alone among the others; else all.

    Where one subject nearly dominates, ordinary ones are taken along until together they do.
    """
    design, far = case.design, np.zeros_like(extreme)
    for subject in np.unique(design.subject[extreme]):
        theirs = extreme & (design.subject == subject)
        for contrast in (case.effect, case.observed):
            among, without = (
                design.test(np.where(gone, np.nan, contrast.values))
                for gone in (extreme & ~theirs, extreme)
            )
            share = min(ratio(float(without.stderr), float(among.stderr)) ** 2, 1.0)
            if special.betainc(without.df / 2, 0.5, share) * case.n_subjects < _BY_CHANCE:
                far |= theirs
    return far if far.any() else extreme
