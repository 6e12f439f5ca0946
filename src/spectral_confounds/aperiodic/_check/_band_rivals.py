"""Explanations of an effect on band power, other than a change in the band's own rhythm."""

import math

import numpy as np

from ..._core import FloatArray
from ...stats._verdict import ACCOUNTED, Case, Explanation
from ._band_measures import Ratio

# The share of the background's change that its fit may miss. Planted in real EEG, smooth changes
# left less than this in the rhythm; `sharp_bend` answers for the others.
_MISSED = 0.1


def background(case: Case) -> Explanation:
    """Ask whether the effect is small enough to be what the background's fit has missed."""
    ratio: Ratio = case.data
    bands = [parts for parts in (ratio.band, ratio.over) if parts is not None]
    change = sum(abs(case.contrast(parts.background).estimate) for parts in bands)
    missed = _MISSED * change * np.sign(case.effect.estimate)
    return case.explain(
        "the background's level and shape",
        alone=missed * case.design.regressor,
        shown=case.finds(case.predicted) and case.confound_share()[0] >= ACCOUNTED,
        story="The background changes so much that an error in its fit could leave the rest.",
        remedy="A wider freq_range or longer recordings would hold the fit better.",
    )


def sharp_bend(case: Case) -> Explanation:
    """Ask whether broad activity was added whose shoulder is too sharp for the background."""
    band = case.data.band
    made = case.contrast(band.background)
    return case.explain(
        "the shoulder of broad activity",
        alone=band.shoulder,
        fits=case.finds(made) and made.estimate / case.effect.estimate >= 1,
        story=(
            "The background makes more of the effect, and the whole spectrum's change has no "
            "summit in the band, as with blinks or muscle."
        ),
        remedy="Remove eye and muscle activity, or record a wider range.",
    )


def gain(case: Case) -> Explanation:
    """Ask whether rhythm and background changed by one factor."""
    rest = case.data.over_background
    left = case.contrast(rest)
    vanishes = not case.finds(left) and abs(left.estimate) < ACCOUNTED * abs(case.effect.estimate)
    under = case.confounds["background"]
    along = case.finds(under) and under.estimate * case.effect.estimate > 0
    return case.explain(
        "gain" if case.data.over is None else "a gain that differs between the bands",
        rest=rest,
        shown=along and vanishes,
        # Once the background has moved the same way, the rhythm must be shown to move further.
        explains=True if along and not case.finds(left) else None,
        story=(
            "Rhythm and background change together, as skull, reference, impedance or amplifier "
            "would make them: power over the background does not show the effect."
        ),
        remedy="Only knowing that the gain was the same can tell a rhythm's change from that.",
    )


def crossing_peak(case: Case) -> Explanation:
    """Ask whether a peak moved or widened across an edge."""
    return _from_beyond(
        case,
        "a peak that crosses the band's edge",
        case.data.band.crossing,
        story="A peak changes its frequency or width, and takes its power into or out of the band.",
        remedy="Use a band that holds the whole peak, and test its frequency with freqslide.",
    )


def neighbors_flank(case: Case) -> Explanation:
    """Ask whether the change is greatest outside the band."""
    return _from_beyond(
        case,
        "a neighbour's flank",
        case.data.band.flank,
        story="The change has its summit at or beyond an edge, so the band holds only its side.",
        remedy="Test the band that holds the summit.",
    )


def displaced_power(case: Case) -> Explanation:
    """Ask whether what the band gains is lost just beside it, whatever the peaks' shapes."""
    below, above = case.data.band.opposite
    clear = [
        abs(case.contrast(beyond).estimate)
        for beyond, core in (below, above, below + above)
        if case.contrast(core).pvalue < 2 * case.alpha  # one-sided
    ]
    size = min(abs(case.observed.estimate), abs(case.effect.estimate))
    return case.explain(
        "power that moves to or from beside the band",
        share=max(clear, default=0.0) / size if size else math.nan,
        fits=bool(clear),
        story="Power changes the other way just beyond an edge, as when a peak moves or widens.",
        remedy="Widen the band over both, and test the frequency with freqslide.",
    )


def _from_beyond(
    case: Case, name: str, part: FloatArray, *, story: str, remedy: str
) -> Explanation:
    """Weigh a part with those that add less: one peak may move, grow, and reach the other band."""
    ratio: Ratio = case.data

    def share(values: FloatArray) -> float:
        return case.contrast(values).estimate / case.effect.estimate

    own, others = share(part), (ratio.band.crossing, ratio.band.flank, ratio.other_band)
    alone = part + sum(each for each in others if each is not part and 0 < share(each) <= own)
    # Once power is seen to come from beyond the band, the rest must stand without it.
    needed = own > 0 and case.finds(alone) and not case.finds(case.effect.values - alone)
    return case.explain(
        name,
        alone=alone,
        shown=case.finds(part) and share(alone) >= ACCOUNTED,
        explains=needed or None,
        story=story,
        remedy=remedy,
    )


def other_band(case: Case) -> Explanation | None:
    """Ask whether a ratio changed through the rhythms in its denominator."""
    ratio: Ratio = case.data
    if ratio.over is None:
        return None
    return _from_beyond(
        case,
        "the other band",
        ratio.other_band,
        story="It comes from rhythms in the range that the band is divided by.",
        remedy="Test each band by itself.",
    )


def unequal_rhythms(case: Case) -> Explanation | None:
    """In an interaction, ask whether the rhythm changes by one factor but weighs differently."""
    design, band = case.design, case.data.band
    by = design.to_table().get("by")
    if by is None:
        return None
    share = 1 - band.under / band.total
    expected = np.polynomial.Polynomial.fit(by[case.used], share[case.used], 1)(by)
    if expected[case.used].min() <= 0:  # no rhythm to change by a factor
        return None
    return case.explain(
        "unequal shares of rhythm",
        rest=band.rhythms * expected[case.used].mean() / expected,
        story=(
            "The rhythm changes by the same factor throughout, but the background makes up more "
            "of the band in some, which dilutes their change in dB."
        ),
        remedy="Test the effect within each level of by.",
    )


BAND_RIVALS = (
    background,
    sharp_bend,
    crossing_peak,
    neighbors_flank,
    displaced_power,
    other_band,
    gain,
    unequal_rhythms,
)
