"""Where each recording comes from, and its array on demand."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, overload

import numpy as np

from .._core import FloatArray, IntArray
from ._making import describe_making, has_pending_projectors
from ._reading import detach, naming_failures, open_item, quietly

_PROBED = 16  # samples of each of two trials: enough to know a recording again


@dataclass(frozen=True, eq=False)
class Source:
    """One recording: some trials and channels of an object or a file."""

    name: str
    item: Any  # an object, or a path
    kind: str
    trials: IntArray | None  # positions of epochs; for a Raw, first samples
    ch_names: tuple[str, ...]
    n_times: int
    # The recording as `remember` found it.
    bads: tuple[str, ...] = ()
    header: dict[str, object] = field(default_factory=dict)
    probe: FloatArray = field(default_factory=lambda: np.empty(0))

    def remember(self, opened: Any) -> "Source":
        """Note what the recording is like. Its last trial is read, so a cut file shows now."""
        ends = None if self.trials is None else self.trials[[0, -1]]
        with naming_failures(self.name):
            data = self._read(opened, ends)
        bads = tuple(name for name in self.ch_names if name in opened.info["bads"])
        return replace(self, bads=bads, header=self._header(opened), probe=_probe(data))

    def load(self) -> FloatArray:
        """Return ``(n_trials, n_channels, n_times)``, or for spectra their mean; NaN if bad."""
        with quietly():
            opened = open_item(self.item, self.name)
            if set(self.ch_names) - set(opened.ch_names):
                raise self._changed("channels")
            header = self._header(opened)
            for aspect, before in self.header.items():
                if header.get(aspect) != before:
                    raise self._changed(aspect)
            with naming_failures(self.name):
                data = self._read(opened, self.trials)
        # Another machine may round a projection differently.
        slack = 1e-9 * np.abs(np.nan_to_num(self.probe)).max()
        if not np.allclose(_probe(data), self.probe, rtol=0, atol=slack, equal_nan=True):
            raise self._changed("samples")
        data[:, np.isin(self.ch_names, self.bads)] = np.nan
        return np.asarray(data.mean(axis=0)) if self.kind == "Spectrum" else data

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "item": detach(self.item)}

    def _changed(self, aspect: str) -> ValueError:
        return ValueError(
            f"{self.name} has changed since from_mne saw it, in its {aspect}. Call from_mne again."
        )

    def _header(self, opened: Any) -> dict[str, object]:
        header: dict[str, object] = {**describe_making(opened, self.ch_names)}
        if self.kind == "Raw":
            header["times"] = int(opened.first_samp), int(opened.n_times)
        if self.kind == "Epochs":
            header["times"] = float(opened.tmin), len(opened.times)
            header["epochs"] = hash(tuple(opened.selection.tolist()))
        return header

    def _read(self, opened: Any, trials: IntArray | None) -> FloatArray:
        picks = [opened.ch_names.index(name) for name in self.ch_names]
        if self.kind == "Spectrum":
            power: FloatArray = opened.get_data(picks, exclude=())
            return power[np.newaxis].copy() if trials is None else power[trials]
        assert trials is not None
        if self.kind == "Raw":
            return _cut(opened, picks, trials, self.n_times)
        if has_pending_projectors(opened.info, self.ch_names):
            return _projected(opened, picks, trials)
        return np.asarray(opened.get_data(picks, item=trials, copy=True))


def _cut(raw: Any, picks: list[int], starts: IntArray, n_times: int) -> FloatArray:
    """Read each unbroken run of epochs at once, and nothing that lies between the runs."""
    runs = np.split(starts, np.flatnonzero(np.diff(starts) != n_times) + 1)
    stretches = [raw.get_data(picks, run[0], run[-1] + n_times) for run in runs]
    epochs = [each.reshape(len(picks), -1, n_times).swapaxes(0, 1) for each in stretches]
    data = np.empty((starts.size, len(picks), n_times), dtype=stretches[0].dtype)
    return np.concatenate(epochs, out=data)


def _projected(epochs: Any, picks: list[int], trials: IntArray) -> FloatArray:
    """Return trials as `mne.read_epochs` would give them from their file."""
    import mne

    data = epochs.get_data(np.arange(epochs.info["nchan"]), item=trials, copy=True)
    return np.asarray(mne.EpochsArray(data, epochs.info, proj=True).get_data(picks, copy=True))


def _probe(data: FloatArray) -> FloatArray:
    """Return a few samples of the first and the last trial, spread over channels and time."""
    channels, times = (np.linspace(0, n - 1, _PROBED).astype(np.intp) for n in data.shape[1:])
    return np.concatenate([data[0, channels, times], data[-1, channels, times]])


@dataclass(frozen=True, repr=False, eq=False)
class Recordings(Sequence[FloatArray]):
    """Epochs arrays, each read when it is asked for and not kept."""

    _sources: tuple[Source, ...]
    notes: tuple[str, ...] = ()  # the study's findings, which every analysis of a group repeats

    def __len__(self) -> int:
        return len(self._sources)

    @overload
    def __getitem__(self, index: int) -> FloatArray: ...
    @overload
    def __getitem__(self, index: slice) -> "Recordings": ...
    def __getitem__(self, index: int | slice) -> "FloatArray | Recordings":
        if isinstance(index, slice):
            return Recordings(self._sources[index], self.notes)
        return self._sources[index].load()

    def only(self, index: int) -> "_OneRecording":
        """Return what a worker needs for ``[index]``, without the other subjects' data."""
        return _OneRecording(self._sources[index])

    def __repr__(self) -> str:
        return f"<{len(self)} recordings, loaded on demand>"


@dataclass(frozen=True, eq=False)
class _OneRecording:
    source: Source

    def __getitem__(self, index: int) -> FloatArray:
        return self.source.load()
