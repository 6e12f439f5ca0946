"""How a recording was made, as far as MNE-Python records it, and where a study's differ."""

from collections.abc import Mapping, Sequence
from typing import Any

from ._channels import listed

_ELECTRODES = ("eeg", "ecog", "seeg", "dbs")

# For each aspect: how a difference is announced, and what to do about it.
_ASPECTS = {
    "filter": (
        "were filtered differently",
        "A filter changes the background. Filter all alike, or analyse only the range that all of "
        "them pass.",
    ),
    "type": (
        "have different types of channel",
        "Their units differ, so their power cannot be compared. Transform all alike.",
    ),
    "reference": (
        "were referenced differently",
        "A reference changes both rhythms and background. Call set_eeg_reference alike for all.",
    ),
    "projectors": (
        "have different numbers of applied projectors",
        "Each projector removes some brain activity too. Apply the same number to all.",
    ),
    "compensation": (
        "have different gradient compensation",
        "It changes the noise in the background. Call apply_gradient_compensation alike for all.",
    ),
    "maxwell": (
        "differ in Maxwell filtering",
        "It changes the noise in the background. Call maxwell_filter alike for all.",
    ),
    "mains": (
        "have different mains frequencies",
        "Their lines and notches lie at different frequencies. Analyse a range below all of them.",
    ),
    "rate": (
        "were sampled at different rates",
        "The scale of MNE-Python's multitaper spectra depends on the rate. Resample all alike.",
    ),
    "method": (
        "have spectra from different methods",
        "They differ in smoothing, and by default in scale. Call compute_psd alike for all.",
    ),
}


def describe_making(opened: Any, ch_names: Sequence[str]) -> dict[str, str]:
    """Return each aspect that is known and concerns these channels, in words."""
    info = opened.info
    ch_type = info.get_channel_types(ch_names[0])[0]
    applied = [each for each in _projectors(info, ch_names) if each["active"]]
    others = [each for each in applied if not _is_reference(each)]
    making = {
        "filter": f"{info['highpass']:.3g} to {info['lowpass']:.3g} Hz",
        "type": ch_type,
        "projectors": str(sum(each["data"]["nrow"] for each in others) or "none"),
        "rate": f"{info['sfreq']:.5g} Hz",
    }
    if ch_type in _ELECTRODES:
        making["reference"] = "re-referenced" if info["custom_ref_applied"] else "as recorded"
        if len(others) < len(applied):
            making["reference"] = "the average by a projector"
    if ch_type in ("mag", "grad"):
        making["compensation"] = f"grade {info.compensation_grade or 0}"
        making["maxwell"] = _maxwell_filter(info)
    if info["line_freq"]:
        making["mains"] = f"{info['line_freq']:.0f} Hz"
    if hasattr(opened, "method"):
        making["method"] = str(opened.method)
    return making


def compare_making(makings: Mapping[str, Mapping[str, str]]) -> list[str]:
    """Return one finding for each aspect in which the named recordings differ."""
    findings = []
    for aspect, (differ, remedy) in _ASPECTS.items():
        names: dict[str, list[str]] = {}
        for name, making in makings.items():
            if aspect in making:
                names.setdefault(making[aspect], []).append(name)
        if len(names) > 1:
            ways = "; ".join(f"{way} in {listed(own)}" for way, own in names.items())
            findings.append(f"The recordings {differ}: {ways}. {remedy}")
    return findings


def has_pending_projectors(info: Any, ch_names: Sequence[str]) -> bool:
    """Tell whether projectors that were added but not applied would change these channels."""
    return not all(each["active"] for each in _projectors(info, ch_names))


def _projectors(info: Any, ch_names: Sequence[str]) -> list[Any]:
    names = set(ch_names)
    return [each for each in info["projs"] if not names.isdisjoint(each["data"]["col_names"])]


def _is_reference(projector: Any) -> bool:
    from mne.io.constants import FIFF

    return bool(projector["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF)


def _maxwell_filter(info: Any) -> str:
    steps = [record.get("max_info", {}) for record in info["proc_history"]]
    if any(step.get("max_st") for step in steps):
        return "tSSS"
    return "SSS" if any(step.get("sss_info") for step in steps) else "none"
