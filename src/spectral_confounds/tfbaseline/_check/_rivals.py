"""What else could make a difference in narrowband power."""

import numpy as np

from ..._core import FloatArray
from ...stats._verdict import ACCOUNTED, Case, Explanation
from ._correct import PLAUSIBLE, Split, is_interaction
from ._profile import blind_side, climb, effect_density, lobe, summit_beside, summit_of

# Under a band, a smooth change is known to about this share of its size within an octave.
_SHAPE_DOUBT = 0.25
# Latencies that scatter by 50 ms leave about this share of an ERP's power at 5 Hz in the average.
LEAST_LOCKED = 0.08
_FARTHEST_MOVE = 1.5  # ratio of the two lobes' frequencies; theta and alpha lie further apart


def background_shape(case: Case) -> Explanation:
    """Ask whether a background that bends a little otherwise than fitted would leave the effect."""
    split: Split = case.data
    freqs, (low, high) = split.wavelets.freqs, split.wavelets.band
    near = split.wavelets.included & (freqs >= low / 2) & (freqs <= 2 * high)
    gain = split.design.test(split.broadband / split.background)
    beneath = np.nanmean(split.wavelets.in_band(split.background) / split.scale)
    doubt = _SHAPE_DOUBT * np.abs(gain.estimate[near]).max(initial=0.0) * beneath
    share = doubt / abs(split.wavelets.in_band(split.effect_on(split.narrowband)))
    return case.explain(
        "a smooth change of the background",
        alone=_share_of_effect(case, share),
        fits=bool((gain.pvalue[near] < case.alpha).any()),
        shown=_confounds_account(case),
        story="The background changes around the band, and its exact shape there is not known.",
        remedy="Longer epochs, which reach further below the band, would show more of it.",
    )


def unseen_flank(case: Case) -> Explanation | None:
    """Ask whether the range ends before the effect is seen to come down."""
    blind = blind_side(case.data, np.sign(case.effect.estimate))
    if blind is None:
        return None
    return case.explain(
        f"a change that goes on {blind.side} the band",
        share=1.0,
        story=f"It is not seen to come down {blind.side} the band, so it may be broadband.",
        remedy=blind.remedy,
    )


def baseline_level(case: Case) -> Explanation | None:
    """Ask whether the same response, over other baselines, would make the tested shares."""
    split: Split = case.data
    if not split.scale_can_differ:
        return None
    # Levelled falls mislead if the same share of the baseline is lost whatever its rhythm.
    pull = case.contrast(100 * split.expected.pull(0) if split.expected else split.scale_pull)
    return case.explain(
        "the same response over other baselines",
        alone=case.design.regressor * pull.estimate,
        fits=pull.statistic * np.sign(case.effect.estimate) > PLAUSIBLE,
        story="The baselines may differ by enough to make it, as they would make one in decibels.",
        remedy="More subjects, or groups matched in their baselines, would settle it.",
    )


def gain(case: Case) -> Explanation | None:
    """Ask whether one whole signal may just be larger."""
    split: Split = case.data
    if split.against == "recording":
        return None  # shares of the own baseline are free of it
    rest, differs = _in_proportion(case, split.level)
    # A gain leaves the change exactly in proportion, so it explains nothing of which more remains.
    share = 1 - case.contrast(rest).estimate / case.effect.estimate
    remains = case.finds(rest) and share < 1
    return case.explain(
        "a larger gain",
        share=share,
        fits=differs,
        explains=differs and share >= ACCOUNTED and not remains,
        story=(
            "The change is in proportion to the baseline: one whole signal may just be larger "
            "(skull, electrodes), and subtraction would then mislead."
        ),
        remedy="Power alone cannot tell that from a true effect.",
    )


def scaled_rhythm(case: Case) -> Explanation | None:
    """Ask whether the event scales a rhythm of the baseline by one factor in everyone."""
    split: Split = case.data
    if not (split.has_rhythm or split.falls):  # what falls was in the baseline, however faint
        return None
    rhythm = split.wavelets.in_band(split.rhythm)
    rest, differs = _in_proportion(case, rhythm)
    if split.expected:  # the tested values already allow for most of it
        rest = case.effect.values - 100 * split.expected.pull(1)
    beneath = case.finds(np.log(split.wavelets.in_band(split.background)))
    # Where only the background beneath it differs, the rhythm's share follows from that.
    shown = beneath and not case.finds(np.cbrt(rhythm))
    return case.explain(
        "a rhythm in the baseline",
        rest=rest,
        fits=differs,
        shown=shown,
        story="Its share of the baseline differs, and the event may scale it by one factor in all.",
        remedy="The background beneath it differs, and dilutes its change."
        if shown
        else "Power alone cannot tell that from a true effect.",
    )


def gain_after_the_event(case: Case) -> Explanation | None:
    """Ask whether the factor on the background acts on the baseline's rhythm too."""
    split: Split = case.data
    factor = split.cell_means(split.broadband / split.background)
    return case.explain(
        "a gain after the event",
        rest=split.tested(split.wavelets.in_band(factor * split.rhythm)),
        fits=case.finds(split.wavelets.in_band(split.broadband / split.background)),
        shown=True,
        story="The band's rhythm changes by no more than the factor on the background beneath it.",
    )


def neighboring_rhythm(case: Case) -> Explanation | None:
    """Ask whether the effect is the flank of one whose summit lies outside the band."""
    split: Split = case.data
    freqs = split.wavelets.freqs
    summit, beyond = summit_beside(split, np.sign(case.effect.estimate))
    if beyond < 0.5:
        return None
    there = case.contrast(np.arcsinh(split.narrowband[:, summit] / split.scale))
    return case.explain(
        "a neighbouring rhythm",
        share=1.0,
        shown=beyond > 1 and case.finds(there) and there.estimate * case.effect.estimate > 0,
        story=f"It rises without a valley to a summit near {freqs[summit]:.3g} Hz, off the band.",
        remedy="Test a band around that, or part the two with more cycles.",
    )


def moving_rhythm(case: Case) -> Explanation | None:
    """Ask whether the power that the band gains or loses has only crossed its edge."""
    split: Split = case.data
    freqs, inside = split.wavelets.freqs, split.wavelets.inside
    density = effect_density(split, np.sign(case.effect.estimate))
    summit = summit_of(density, inside)
    near = np.abs(np.log(freqs / freqs[summit])) <= np.log(_FARTHEST_MOVE)
    trough = climb(-density, int(np.where(near, density, np.inf).argmin()))
    if not (near[trough] and density[trough] < 0 < density[summit]):
        return None
    power = density * np.gradient(freqs)
    share = lobe(-power, trough) / lobe(power, summit)
    opposite = split.narrowband[:, trough] / split.scale
    return case.explain(
        "a rhythm that moves",
        share=min(share, 1 / share),
        fits=case.finds(opposite),
        story=(
            f"About as much power changes the other way near {freqs[trough]:.3g} Hz, so a rhythm "
            "may have changed its frequency and not its size."
        ),
        remedy="Widen the band over both, or test the frequency with freqslide.check_effect.",
    )


def evoked_response(case: Case) -> Explanation:
    """Ask whether the effect is that of an ERP: phase-locked, and too brief to be a rhythm."""
    split: Split = case.data
    locked = split.wavelets.in_band(split.effect_on(split.power.locked_change))
    share = float(locked / split.wavelets.in_band(split.effect_on(split.narrowband)))
    inside = split.wavelets.inside
    below = summit_of(effect_density(split, np.sign(case.effect.estimate)), inside) < inside.start
    return case.explain(
        "the ERP",
        share=share,
        fits=split.erp_differs,
        explains=split.erp_differs and share >= ACCOUNTED * LEAST_LOCKED,
        shown=share >= ACCOUNTED
        or (below and split.erp_differs and case.finds(case.confounds["erp"])),
        story=(
            f"{share:.0%} of it is phase-locked and reaches far below the band, and an ERP that "
            "varies from trial to trial leaves more power than its average shows."
        ),
        remedy="Compare the ERPs, or choose a window clear of them.",
    )


RIVALS = (
    evoked_response,
    background_shape,
    unseen_flank,
    gain_after_the_event,
    scaled_rhythm,
    gain,
    baseline_level,
    neighboring_rhythm,
    moving_rhythm,
)


def _share_of_effect(case: Case, share: float) -> FloatArray:
    return np.asarray(share * case.effect.estimate * case.design.regressor)


def _confounds_account(case: Case) -> bool:
    return case.predicted.estimate * case.observed.estimate >= ACCOUNTED * case.observed.estimate**2


def _in_proportion(case: Case, size: FloatArray) -> tuple[FloatArray, bool]:
    """Return the tested values less a factor times `size`, and whether that product differs.

    The factor is one for all, but may follow each term of an interaction: a size that differs
    along one term turns the other's effect on the factor into an interaction.
    """
    split: Split = case.data
    relative, used = size / split.scale, split.used
    terms = np.ones((size.size, 1))
    if is_interaction(case.design):
        table = case.design.to_table()
        both = np.column_stack([table["effect"], table["by"]])
        terms = np.column_stack([terms, (both - both[used].mean(axis=0)) / both[used].std(axis=0)])
    change = split.wavelets.in_band(split.narrowband) / split.scale
    known = terms[used].T
    factor = terms @ np.linalg.lstsq(known * relative[used] @ known.T, known @ change[used])[0]
    differs = abs(case.contrast(np.cbrt(factor * relative)).statistic) > PLAUSIBLE
    return split.tested(factor * size), bool(differs)
