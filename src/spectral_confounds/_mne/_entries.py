"""The user's list or dict of subjects, item by item."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ._reading import file_of, is_path

_BIDS_SUBJECT = re.compile(r"(?<![A-Za-z0-9])sub-[A-Za-z0-9]+")


@dataclass(frozen=True, eq=False)
class Entry:
    """One object or path, and what selects each of its conditions; None takes all of it."""

    subject: Any  # a position in the list, or a key of the dict
    place: str  # as items[3]['rest']
    item: Any
    selectors: dict[str, str | None]

    @property
    def file(self) -> Path | None:
        """The file that it comes from, if that is known."""
        return file_of(self.item)

    @property
    def name(self) -> str:
        """What messages call it."""
        return f"{self.place} ({self.file.name})" if self.file else self.place

    @property
    def bids_id(self) -> str | None:
        """The subject's id in the name of its file or else of a folder, as "sub-07"."""
        found = _BIDS_SUBJECT.findall(str(self.file or ""))
        return found[-1] if found else None


def entries(items: Any, conditions: Any) -> Iterator[Entry]:
    """Yield the items, subject by subject."""
    is_one = is_path(items) or hasattr(items, "ch_names") or hasattr(items, "columns")
    if is_one or not np.iterable(items):
        raise TypeError(
            f"items must be a list with one entry a subject, not one {type(items).__name__}. For "
            "one subject pass [item]; for files, sorted(Path(folder).glob('*-epo.fif')) or a "
            "table's column of paths."
        )
    subjects = dict(items if isinstance(items, Mapping) else enumerate(items))
    if not subjects:
        raise ValueError("items is empty. If it lists files, check the folder and the pattern.")
    labels = [conditions] if isinstance(conditions, str) else conditions
    labels = [] if labels is None else list(labels)
    if not all(isinstance(label, str) for label in labels) or len(set(labels)) < len(labels):
        raise ValueError(f"conditions={conditions!r} must be names, each given once.")
    for subject, entry in subjects.items():
        place = f"items[{subject!r}]"
        if not isinstance(entry, Mapping):
            selectors: dict[str, str | None] = {label: label for label in labels}
            yield Entry(subject, place, entry, selectors or {"all": None})
            continue
        labels = labels or list(entry)
        for label in labels:
            if label not in entry:
                raise ValueError(f"{place} has no {label!r}, only {list(entry)}. Add or drop it.")
            yield Entry(subject, f"{place}[{label!r}]", entry[label], {label: None})
