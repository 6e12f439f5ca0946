"""What is doubtful in a study that can be gathered all the same."""

import re
from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np

from ._channels import listed
from ._entries import Entry
from ._heads import Head
from ._making import compare_making
from ._reading import is_path
from ._sources import Source
from ._trials import count_shared


def recording_findings(heads: Sequence[Head]) -> list[str]:
    """Say where recordings were made differently, are counted twice, or span seams."""
    return [
        *compare_making({head.name: head.making for head in heads}),
        *_pending_projectors(heads),
        *_shared_epochs(heads),
        *_seams(heads),
        *_mixed_subjects([head.entry for head in heads]),
    ]


def repeat_findings(sources: Sequence[Source]) -> list[str]:
    """Name different items that hold the same samples."""
    alike: dict[bytes, dict[str, None]] = {}
    for source in sources:
        probe = source.probe[np.isfinite(source.probe)]
        if np.unique(probe).size > 2:  # flat recordings are alike without being the same
            rounded = np.abs(probe).astype(np.float32)  # as a file stores them
            alike.setdefault(rounded.tobytes(), {})[source.name] = None
    groups = dict.fromkeys(
        f"{names[0]} = {listed(names[1:])}" for names in map(list, alike.values()) if len(names) > 1
    )
    if not groups:
        return []
    return [
        f"Some recordings are identical, and so are counted twice: {'; '.join(groups)}. "
        "Check the loop that made the list, and look for copied files."
    ]


def order_findings(entries: Sequence[Entry]) -> list[str]:
    """Tell of files that were sorted as text, so that 10 comes before 2."""
    firsts = {entry.subject: entry.file for entry in reversed(entries)}
    paths = [str(file) for file in reversed(firsts.values()) if file]
    if paths != sorted(paths):
        return []
    for earlier, later in pairwise(paths):
        if _pad_numbers(earlier) > _pad_numbers(later):
            names = [next(e.name for e in entries if str(e.file) == p) for p in (earlier, later)]
            return [
                f"The files are in the order of text, not of numbers: {names[0]} comes before "
                f"{names[1]}. Values that are listed by subject number would go to the wrong "
                "people. Pass a dict by subject, with participants."
            ]
    return []


def same_id_findings(entries: Sequence[Entry], ids: Sequence[object]) -> list[str]:
    """Tell of ids that several entries of the list have, as the sessions of one person do."""
    subjects: dict[object, set[object]] = {}
    for entry, own in zip(entries, ids, strict=True):
        subjects.setdefault(own, set()).add(entry.subject)
    repeated = [str(own) for own, places in subjects.items() if len(places) > 1]
    return [
        f"items has more than one entry for {listed(repeated)}. Unless the design ties them "
        "together with subject=study.table['subject'], they count as different people."
    ] * bool(repeated)


def _pad_numbers(text: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), text)


def _pending_projectors(heads: Sequence[Head]) -> list[str]:
    names = [head.name for head in heads if head.pending and not is_path(head.entry.item)]
    if heads[0].kind == "Epochs":
        outcome = (
            "They are applied here, as MNE-Python applies them when it reads saved epochs. Call "
            "apply_proj to confirm that, or del_proj to do without them."
        )
    else:
        names = [head.name for head in heads if head.pending]
        outcome = "They are not used here. Call apply_proj on the recordings first, or del_proj."
    return [f"Projectors were added to {listed(names)}, but not applied. {outcome}"] * bool(names)


def _shared_epochs(heads: Sequence[Head]) -> list[str]:
    sharing: dict[tuple[str, str], list[str]] = {}
    for head in heads:
        length = head.axis.size if head.kind == "Raw" else 1
        chosen = {label: trials for label, trials in head.trials.items() if trials is not None}
        for a, b in combinations(chosen, 2):
            if count := count_shared(chosen[a], chosen[b], length):
                sharing.setdefault((a, b), []).append(f"{count} in {head.name}")
    return [
        f"The conditions {a!r} and {b!r} share epochs: {listed(where)}. These count in both, "
        "which shrinks any difference. Choose conditions that exclude each other."
        for (a, b), where in sharing.items()
    ]


def _seams(heads: Sequence[Head]) -> list[str]:
    where = [f"{head.n_across_seams} in {head.name}" for head in heads if head.n_across_seams]
    return [
        "Some epochs span a boundary, where two pieces of a recording were joined: "
        f"{listed(where)}. The jump there steepens the background. Rename these annotations "
        "to 'BAD_boundary' before you cut the epochs."
    ] * bool(where)


def _mixed_subjects(entries: Sequence[Entry]) -> list[str]:
    """Tell of a subject whose conditions come from the files of different people."""
    named = [entry for entry in entries if entry.bids_id]
    first_of_subject = {entry.subject: entry for entry in reversed(named)}
    for entry in named:
        first = first_of_subject[entry.subject]
        if first.bids_id != entry.bids_id:
            return [
                f"{first.name} and {entry.name} are entered as one subject, but their files are "
                f"those of {first.bids_id} and {entry.bids_id}. Check how the files were paired."
            ]
    return []
