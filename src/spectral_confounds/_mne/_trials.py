"""Which epochs, or which stretches of a continuous recording, belong to a condition."""

import re
from typing import Any

import numpy as np

from .._core import IntArray

# Where EEGLAB, ERPLAB and BrainVision joined two pieces, or reset the amplifier. The duration of
# such a mark is that of the data that were taken out.
_SEAM = re.compile(r"boundary$|-99$|new segment|dc correction", re.I)
_UNUSABLE = re.compile(r"bad|edge", re.I)


def select_trials(opened: Any, condition: str | None, name: str) -> IntArray | None:
    """Return the positions of a condition's epochs; None for an averaged spectrum."""
    if not hasattr(opened, "event_id"):
        if condition is None:
            return None
        raise ValueError(
            f"{name} is one averaged spectrum, so it has no condition {condition!r}. Pass a dict "
            "of spectra by condition for each subject, or the spectra of their epochs."
        )
    chosen = opened.selection
    if condition is not None:
        try:
            chosen = opened[condition].selection
        except KeyError:
            chosen = []
    if not len(chosen):
        present = [key for key, code in opened.event_id.items() if code in opened.events[:, 2]]
        raise ValueError(
            f"{name} has no epochs{f' of {condition!r}' * (condition is not None)}; it has "
            f"{', '.join(map(repr, present)) or 'none'}. Choose among these, or drop the subject."
        )
    return np.flatnonzero(np.isin(opened.selection, chosen))


def select_stretches(raw: Any, condition: str | None, n_times: int, name: str) -> IntArray:
    """Return the first samples of epochs that fill the good stretches, or a condition's."""
    marks, sfreq = raw.annotations, raw.info["sfreq"]
    onsets = (marks.onset - raw.first_time) * sfreq
    spans = np.column_stack([onsets, onsets + marks.duration * sfreq]).round().astype(np.intp)
    spans = spans.clip(0, raw.n_times)
    words = [str(word) for word in marks.description]
    good = np.full(raw.n_times, condition is None)
    for (start, stop), word in zip(spans, words, strict=True):
        good[start:stop] |= word == condition
    for (start, stop), word in zip(spans, words, strict=True):
        if _UNUSABLE.match(word):
            good[start : max(stop, start + 1)] = False  # a seam has no length, but ends a stretch
        elif _SEAM.match(word) and start > 0:
            good[start : start + 1] = False
    stretches = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2)
    starts = [k for start, stop in stretches for k in range(start, stop - n_times + 1, n_times)]
    if not starts:
        advice = f"Its annotations are {sorted(set(words))}. Around events, cut mne.Epochs first."
        raise ValueError(
            f"{name} has no good stretch of {n_times / sfreq:g} s"
            f"{f' annotated {condition!r}' * (condition is not None)}. Lower duration, or drop "
            f"the subject. {advice * (condition is not None)}".strip()
        )
    return np.array(starts, dtype=np.intp)


def trials_across_seams(epochs: Any) -> IntArray:
    """Return the positions of epochs with a seam inside, which MNE-Python does not reject."""
    marks = epochs.annotations
    if marks is None or not any(_is_seam(word, 0) for word in set(marks.description)):
        return np.arange(0)
    first, last = epochs.times[[0, -1]]
    spanning = [
        any(first < onset < last and _is_seam(word, length) for onset, length, word, *_ in own)
        for own in epochs.get_annotations_per_epoch()
    ]
    return np.flatnonzero(spanning)


def count_shared(first: IntArray, second: IntArray, length: int) -> int:
    """Count the epochs of `first` that overlap one of `second`; both hold ascending starts."""
    ended = np.searchsorted(second, first - length, side="right")
    begun = np.searchsorted(second, first + length, side="left")
    return int(np.count_nonzero(begun > ended))


def _is_seam(word: str, duration: float) -> bool:
    return bool(_SEAM.match(word)) or (word.lower() == "edge boundary" and duration == 0)
