"""What the power check's report says of its method and its assumptions."""

import numpy as np

from ..._core import Pair
from ...stats._verdict import ACCOUNTED, ConfoundReport
from ._correct import Split, is_interaction

_SCALES = {
    "recording": "each recording's baseline power",
    "subject": "each subject's mean baseline power, since it differed between their recordings",
    "study": "the mean baseline power of all, since it differed between subjects",
}
_CURVES = {
    "linear": "",
    "asinh": ", on an inverse hyperbolic sine scale",
    "log": ", as log(1 + share), continued linearly below a share of -0.5",
}
_LEVELLED = (
    ", adjusted by regression for the share of the baseline that stood above its background, and "
    "with each subject weighted by that share"
)


def procedure(split: Split, baseline: Pair, window: Pair) -> str:
    """Describe the measures for a methods section."""
    freqs, cycles, band = split.wavelets.freqs, split.wavelets.cycles, split.wavelets.band
    tested = "What remained"
    if split.locked_only:
        tested += " was nearly all phase-locked, and that part"
    left_out = int((~split.wavelets.included).sum())
    return (
        f"Trial-averaged power was computed with {freqs.size} Morlet wavelets from {freqs[0]:.3g} "
        f"to {freqs[-1]:.3g} Hz ({cycles[0]:.3g} to {cycles[-1]:.3g} cycles) and averaged over "
        f"{band[0]:g} to {band[1]:g} Hz and {window[0]:.3g} to {window[1]:.3g} s, in decibels from "
        f"a baseline of {baseline[0]:.3g} to {baseline[1]:.3g} s. Decibels depend on the level of "
        "the 1/f background (Gyurkovics et al., 2021, NeuroImage, "
        "doi:10.1016/j.neuroimage.2021.118192), which can itself change after an event (Gyurkovics "
        "et al., 2022, J Neurosci, doi:10.1523/JNEUROSCI.0414-22.2022), so we also subtracted, in "
        "linear power, the baseline and a smooth change of its background, fitted to the power "
        "that was not phase-locked"
        + f" (leaving out {left_out} of the wavelets)" * bool(left_out)
        + f". {tested} was tested as a share of {_SCALES[split.against]}"
        + _CURVES[split.curve]
        + _LEVELLED * split.levelled
        + ". The decibel effect of the confounds alone was found by removing the effect from that "
        "narrowband change."
    )


def closing_notes(report: ConfoundReport, split: Split) -> list[str]:
    """Say what the verdict assumes of the baselines, and whether the effect is phase-locked."""
    contrasts, real = report.contrasts, report.verdict in ("robust", "masked")
    baselines = [contrast for name, contrast in contrasts.items() if name.startswith("baseline")]
    differ = any(contrast.pvalue < report.alpha for contrast in baselines)
    notes = []
    if differ and real:
        notes.append(
            "The baselines differ. The effect holds either way, but if one group's whole signal is "
            "larger (skull, gain), its fair size is the one in decibels."
        )
    elif differ and report.verdict == "confounded":
        notes.append(
            "This assumes that the baselines differ by added activity. If one group's whole signal "
            "is larger instead (skull, gain), decibels are the fair measure; power alone cannot "
            "tell the two apart."
        )
    elif not differ and split.design.rows().column > 0:
        notes += _undetected_baseline_note(report, split, real)
    rhythm = np.cbrt(split.wavelets.in_band(split.rhythm))
    if split.suppressed and split.design.test(rhythm).pvalue < report.alpha:
        notes.append(
            "The baseline's rhythms differ in size. The confounds' decibels and share assume that "
            "all lose the same power; they do not apply if the event takes the same fraction of "
            "each rhythm, as suppression usually does."
        )
    erp = report.rivals.get("the ERP")
    if real and erp is not None and erp.share >= ACCOUNTED:
        notes.append(
            "Most of the effect is phase-locked. It is as narrow as a rhythm, but an ERP that "
            "rings at this frequency would look the same."
        )
    elif real and erp is not None and erp.fits and contrasts["erp"].pvalue < report.alpha:
        notes.append(
            "The ERPs differ too. If their latency scatters by over 50 ms, their average shows "
            "little of their power, and the rest counts toward this effect. Look at single trials."
        )
    return notes


def _undetected_baseline_note(report: ConfoundReport, split: Split, real: bool) -> list[str]:
    if real and not is_interaction(split.design):
        low, high = report.contrasts["baseline"].confidence_interval
        return [
            "Each subject was measured against their own baseline, as the baselines do not clearly "
            f"differ ({low:+.2g} to {high:+.2g} dB). A difference within that range would count "
            "toward the effect."
        ]
    if not real and report.corrected.pvalue < report.alpha <= report.contrasts["tested"].pvalue:
        return [
            "The narrowband change differs in plain power, but not as a share of each subject's "
            "baseline: one whole signal may just be larger (skull, gain)."
        ]
    return []
