"""What each item says of itself, and whether they all agree."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._core import FloatArray, IntArray
from ._channels import pick_channels, refuse_other_channels
from ._entries import Entry
from ._making import describe_making, has_pending_projectors
from ._reading import is_path, kind_of, naming_failures, open_item
from ._sources import Source
from ._trials import select_stretches, select_trials, trials_across_seams


@dataclass(frozen=True, eq=False)
class Head:
    """What one item says of itself, and its trials by condition."""

    entry: Entry
    item: Any  # an object, or a path
    kind: str
    info: Any
    axis: FloatArray  # times or frequencies
    ch_names: list[str]
    trials: dict[str, IntArray | None]
    making: dict[str, str]
    n_across_seams: int

    @classmethod
    def of(cls, entry: Entry, picks: Any, duration: float) -> "Head":
        """Read an item's header, and select its channels and trials."""
        name, selectors = entry.name, entry.selectors.items()
        item = _settled(entry.item, name)
        opened = open_item(item, name)
        kind, info = kind_of(opened, name), opened.info
        ch_names = pick_channels(info, picks, name)
        trials: dict[str, IntArray | None]
        if kind == "Raw":
            axis = np.arange(round(duration * info["sfreq"])) / info["sfreq"]
            trials = {k: select_stretches(opened, v, axis.size, name) for k, v in selectors}
        else:
            axis = np.array(opened.freqs if kind == "Spectrum" else opened.times)
            trials = {k: select_trials(opened, v, name) for k, v in selectors}
        n_across_seams = 0
        if kind == "Epochs":
            chosen = np.concatenate([own for own in trials.values() if own is not None])
            n_across_seams = np.intersect1d(trials_across_seams(opened), chosen).size
        if kind == "Spectrum":
            _refuse_unaveraged(opened, name)
        making = describe_making(opened, ch_names)
        return cls(entry, item, kind, info, axis, ch_names, trials, making, n_across_seams)

    @property
    def name(self) -> str:
        """What messages call it."""
        return self.entry.name

    @property
    def pending(self) -> bool:
        """Whether it has projectors that are not applied yet."""
        return has_pending_projectors(self.info, self.ch_names)

    def sources(self, ch_names: list[str]) -> list[Source]:
        """Return the recording of each condition, with these channels."""
        opened = open_item(self.item, self.name)
        return [
            Source(self.name, self.item, self.kind, own, (*ch_names,), self.axis.size).remember(
                opened
            )
            for own in self.trials.values()
        ]

    def refuse_unlike(self, first: "Head") -> None:
        """Refuse another kind, rate, cut or set of channels than the first item's."""
        if self.kind != first.kind:
            raise TypeError(
                f"{self.name} is {self.kind}, but {first.name} is {first.kind}. Pass one kind."
            )
        rate, usual = self.info["sfreq"], first.info["sfreq"]
        if self.kind != "Spectrum" and not np.isclose(rate, usual, rtol=1e-6, atol=0):
            raise ValueError(
                f"{self.name} is sampled at {rate:g} Hz, but {first.name} at {usual:g} Hz. "
                f"Resample all to one rate first, as with .resample({min(rate, usual):g})."
            )
        slack = 1e-2 * np.diff(first.axis).min(initial=np.inf)
        if self.axis.shape != first.axis.shape or np.abs(self.axis - first.axis).max() > slack:
            low, high = max(self.axis[0], first.axis[0]), min(self.axis[-1], first.axis[-1])
            remedy = f"Crop all to the same times, as with .crop({low:g}, {high:g})."
            if self.kind == "Spectrum":
                remedy = "Compute all at one rate, with the same window length and range."
            raise ValueError(
                f"{self.name} has {self._span()}, but {first.name} has {first._span()}. {remedy}"
            )
        refuse_other_channels(self.ch_names, first.ch_names, self.name, first.name)

    def _span(self) -> str:
        what, unit = ("frequencies", "Hz") if self.kind == "Spectrum" else ("samples", "s")
        return f"{self.axis.size} {what} from {self.axis[0]:g} to {self.axis[-1]:g} {unit}"


def _settled(item: Any, name: str) -> Any:
    """Return what to read from: a path that holds in any folder, or an object of fixed length."""
    import mne

    if is_path(item):
        return Path(item).expanduser().absolute()
    if isinstance(item, mne.BaseEpochs):
        try:
            len(item)
        except RuntimeError:  # its rejection has not run yet
            with naming_failures(name):
                return item.copy().drop_bad()
    return item


def _refuse_unaveraged(spectrum: Any, name: str) -> None:
    power = spectrum.get_data([0], exclude=())
    if np.iscomplexobj(power) or power.ndim != 2 + hasattr(spectrum, "event_id"):
        raise ValueError(
            f"{name} holds complex values, or segments or tapers apart. Compute it with "
            "output='power' and average='mean'."
        )
