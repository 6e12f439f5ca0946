"""Gather a study from MNE-Python's objects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .. import stats
from .._core import (
    AnyArray,
    Detrend,
    FloatArray,
    Pair,
    Result,
    check_flag,
    check_number,
    check_window,
    one_warning,
    warn,
)
from ..aperiodic._spectrum import Spectrum, Welch, mean_spectra
from ..stats._verdict._design import with_findings
from ._channels import locate
from ._entries import entries
from ._findings import order_findings, recording_findings, repeat_findings, same_id_findings
from ._heads import Head
from ._participants import join_participants, subject_ids
from ._reading import quietly
from ._sources import Recordings, Source

__all__ = ["Study", "from_mne"]

_SHORTEST = 0.25  # seconds; anything less holds too few cycles of any rhythm below gamma


@dataclass(frozen=True, repr=False, eq=False)
class Study(Result):
    """What `from_mne` gathers: one recording for each subject and condition, subject by subject.

    Attributes
    ----------
    recordings : sequence of ndarray, shape (n_trials, n_channels, n_times), or None
        Each is read when it is asked for. Bad channels are NaN. None for spectra.
    sfreq : float
        The sampling rate in Hz.
    times : ndarray, shape (n_times,), or None
        The epochs' times in seconds.
    freqs : ndarray, shape (n_freqs,), or None
        The frequencies of spectra in Hz.
    power : ndarray, shape (n_recordings, n_channels, n_freqs), or None
        Spectra, averaged over trials. Bad channels are NaN.
    ch_names : list of str
        The channels, in the first subject's order.
    positions : ndarray, shape (n_channels, 3), or None
        Their places in metres: from the montage, or else by their names in the 10-05 system.
    adjacency : sparse matrix, shape (n_channels, n_channels), or None
        Their neighbours, as MNE-Python finds them in the whole array, before `picks`. It brings
        the names and positions into the tables and figures of every map and cluster test.
    table : dict of str to ndarray, shape (n_recordings,)
        Columns ``subject``, ``condition``, ``n_trials``, ``bad_channels`` and ``source`` (the
        file, or the place in `items`), then those of `participants`.
    notes : tuple of str
        The findings of which `from_mne` warned. They reach a report through `recordings`,
        `design`, or any design that is made from the columns of `table`.
    """

    recordings: Recordings | None
    sfreq: float
    times: FloatArray | None
    freqs: FloatArray | None
    power: FloatArray | None
    ch_names: list[str]
    positions: FloatArray | None
    adjacency: Any = field(repr=False)
    table: dict[str, AnyArray] = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)

    @property
    def tmin(self) -> float | None:
        """The time of each epoch's first sample in seconds; None for spectra."""
        return None if self.times is None else float(self.times[0])

    @cached_property
    def design(self) -> stats.Design | None:
        """The second condition less the first, within subjects; None unless there are two."""
        levels = list(dict.fromkeys(self.table["condition"].tolist()))
        if len(levels) != 2:
            return None
        return stats.design(self.table["condition"], subject=self.table["subject"], levels=levels)

    def spectra(
        self,
        *,
        window: Pair | None = None,
        taper: str | tuple[Any, ...] | None = "hann",
        bandwidth: float | None = None,
        segment: float | None = None,
        overlap: float = 0.5,
        pad_to: float | None = None,
        detrend: Detrend = "linear",
        skip_nan: bool = False,
        n_jobs: int = 1,
        progress: bool | None = None,
    ) -> Spectrum:
        """Average the trials' power spectra, for each recording and channel.

        Each worker holds one recording in memory at a time.

        Parameters
        ----------
        window : (float, float) or None
            The part of each epoch to use, in seconds; None for all of it.
        taper, bandwidth, segment, overlap, pad_to, detrend, skip_nan
            As for `aperiodic.power_spectrum`. By default each epoch is one segment.
        n_jobs : int
            Number of workers; -1 for every core.
        progress : bool or None
            Show a progress bar; None shows one on long work.

        Returns
        -------
        Spectrum
            `power` has shape (n_recordings, n_channels, n_freqs), and is NaN for bad channels.
            `n_averages` has shape (n_recordings, n_channels).

        Examples
        --------
        >>> import mne
        >>> import numpy as np
        >>> import spectral_confounds as sc
        >>> info = mne.create_info(["O1", "O2"], 100, "eeg")
        >>> data = np.random.default_rng(0).normal(size=(3, 2, 6000))
        >>> study = sc.from_mne([mne.io.RawArray(d, info, verbose=False) for d in data], duration=2)
        >>> spectra = study.spectra()
        >>> spectra.power.shape, round(spectra.n_averages[0, 0])
        ((3, 2, 101), 15)
        """
        if self.recordings is None or self.times is None:
            raise ValueError(
                "This study was gathered from spectra, which are in its .freqs and .power. To "
                "compute others, gather the Epochs or Raw objects."
            )
        samples = check_window(window, self.times)
        n_times = self.times[samples].size
        skip_nan = check_flag(skip_nan, "skip_nan")
        welch = Welch.plan(
            n_times,
            self.sfreq,
            taper=taper,
            bandwidth=bandwidth,
            segment=segment,
            overlap=overlap,
            pad_to=pad_to,
            detrend=detrend,
        )
        return mean_spectra(
            self.recordings, welch, samples, skip_nan=skip_nan, n_jobs=n_jobs, progress=progress
        )

    def to_table(self) -> dict[str, AnyArray]:
        """Return a copy of `table`, for ``pandas.DataFrame``."""
        return {name: column.copy() for name, column in self.table.items()}

    def label(self, result: Any, *, axis: int | None = None) -> dict[str, AnyArray]:
        """Return a result's table, with the channels' names in place of their positions.

        Parameters
        ----------
        result : a result of this library, or its table
            Computed from this study's arrays, with all of its channels.
        axis : int, optional
            Which of the columns ``axis_0``, ``axis_1``, ... counts channels; by default the only
            one of that length.

        Returns
        -------
        dict of str to ndarray
            The table, with that column as ``channel``.
        """
        table = dict(result.to_table() if hasattr(result, "to_table") else result)
        axes = {k: int(np.max(v)) + 1 for k, v in table.items() if k.startswith("axis_")}
        fitting = [k for k, n in axes.items() if n == len(self.ch_names)]
        fitting = fitting if axis is None else [k for k in fitting if k == f"axis_{axis}"]
        if len(fitting) != 1:
            raise ValueError(
                f"The table's axes have lengths {axes}, but exactly one must count the "
                f"{len(self.ch_names)} channels. Pass axis, or a result that has them all."
            )
        names = np.array(self.ch_names)
        return dict(("channel", names[v]) if k in fitting else (k, v) for k, v in table.items())


def from_mne(
    items: Sequence[Any] | Mapping[Any, Any],
    *,
    conditions: Sequence[str] | str | None = None,
    picks: Any = None,
    duration: float = 3.0,
    participants: object = None,
) -> Study:
    """Gather the arrays, rate, channels and design of a study. It needs MNE-Python.

    Channels are aligned by name. One that is marked bad becomes NaN for that subject, and is left
    out if it is bad in all. Another rate, epoch cut or montage is refused. Other differences in
    how the recordings were made, and recordings that count twice, draw a warning that is kept in
    the reports' notes.

    Parameters
    ----------
    items : sequence, or dict by subject
        For each subject: ``Epochs``, a ``Raw``, a ``Spectrum``, or the path of epochs or of a
        continuous recording, which is read on demand. Where conditions were recorded apart, a
        dict of these by condition.
    conditions : sequence of str, optional
        The conditions to take, the reference first: names or queries that select epochs,
        annotations that span stretches of a ``Raw``, or keys of the subjects' dicts. By default
        everything is one recording.
    picks : str or sequence, optional
        Channels of one type, as MNE-Python takes them; by default the data channels.
    duration : float
        Length in seconds of the epochs into which the good stretches of a ``Raw`` are cut.
    participants : data frame or dict of columns, optional
        One row a subject, as in BIDS's participants.tsv. Its columns are joined into the study's
        `table` by ``participant_id``, which is matched to the keys of `items` or else to "sub-..."
        in the files' names; "sub-07", "07" and 7 are one id. ``table["subject"]`` then holds the
        ids. A subject who is missing on either side is named in a warning.

    Returns
    -------
    Study
        The arguments of the checks and maps.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> info = mne.create_info(["Fz", "C3", "C4", "Oz"], 128, "eeg")
    >>> events = np.c_[np.arange(10), np.zeros(10, int), [1, 2] * 5]
    >>> data = np.random.default_rng(0).normal(size=(3, 10, 4, 256))
    >>> subjects = [
    ...     mne.EpochsArray(d, info, events, -1, {"rest": 1, "task": 2}, verbose=False)
    ...     for d in data
    ... ]
    >>> study = sc.from_mne(subjects, conditions=["rest", "task"])
    >>> study.design
    Design(task minus rest; within subjects; 6 recordings of 3 subjects)
    >>> study.recordings[0].shape, study.sfreq, study.tmin
    ((5, 4, 256), 128.0, -1.0)
    """
    try:
        import mne  # noqa: F401
    except ImportError as error:
        raise ImportError(
            'from_mne needs MNE-Python: pip install "spectral-confounds[mne]".'
        ) from error
    if check_number(duration, "duration", at_least=_SHORTEST) > 600:
        raise ValueError(f"duration={duration:g} is in seconds: pass {duration / 1000:g}.")

    with one_warning(), quietly():
        heads: list[Head] = []
        for entry in entries(items, conditions):
            heads.append(Head.of(entry, picks, duration))
            heads[-1].refuse_unlike(heads[0])
        return _assemble(heads, participants, keyed=isinstance(items, Mapping))


def _assemble(heads: list[Head], participants: object, *, keyed: bool) -> Study:
    first = heads[0]
    ch_names = [n for n in first.ch_names if not all(n in head.info["bads"] for head in heads)]
    if not ch_names:
        raise ValueError(f"All of {first.ch_names} are marked bad in every subject. Pick others.")
    sources = tuple(source for head in heads for source in head.sources(ch_names))
    table, table_findings = _tabulate(heads, sources, participants, keyed)
    notes = (*recording_findings(heads), *repeat_findings(sources), *table_findings)
    for note in notes:
        warn(note)
    table = {name: with_findings(column, notes) for name, column in table.items()}
    positions, adjacency = locate({head.name: head.info for head in heads}, ch_names)
    shared = (ch_names, positions, adjacency, table, notes)
    sfreq = float(first.info["sfreq"])
    if first.kind == "Spectrum":
        return Study(None, sfreq, None, first.axis, np.array([s.load() for s in sources]), *shared)
    return Study(Recordings(sources, notes), sfreq, first.axis, None, None, *shared)


def _tabulate(
    heads: list[Head], sources: Sequence[Source], participants: object, keyed: bool
) -> tuple[dict[str, AnyArray], list[str]]:
    """Return one row a recording, and doubts about whom each belongs to."""
    rows = [head.entry for head in heads for _ in head.trials]
    ids = subject_ids(rows, keyed) if participants is not None else [row.subject for row in rows]
    table = {
        "subject": np.array(ids),
        "condition": np.array([label for head in heads for label in head.trials]),
        "n_trials": np.array([1 if s.trials is None else s.trials.size for s in sources]),
        "bad_channels": np.array([", ".join(source.bads) for source in sources]),
        "source": np.array([str(row.file or row.place) for row in rows]),
    }
    if participants is None:
        return table, [] if keyed else order_findings(rows)
    columns, findings = join_participants(participants, ids)
    for name, column in columns.items():
        table[f"participant_{name}" if name in table else name] = column
    return table, [*same_id_findings(rows, ids), *findings]
