"""The one way to open and read MNE-Python's objects and files, in any thread or process."""

import gzip
import io
import os
import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_KINDS = "Epochs, Raw or Spectrum objects, or paths to epochs or continuous recordings"
_EPOCHS_ENDINGS = ("epo.fif", "epo.fif.gz")
_locks: dict[int, threading.RLock] = {}  # by process, since a fork may copy a lock that is held


@contextmanager
def quietly() -> Iterator[None]:
    """Silence MNE-Python in a block. Its log level is global, so threads must take turns."""
    import mne

    with _locks.setdefault(os.getpid(), threading.RLock()), mne.use_log_level("error"):
        yield


@contextmanager
def naming_failures(name: str) -> Iterator[None]:
    """Name the recording in an error of MNE-Python's readers, which may be of any class."""
    try:
        yield
    except MemoryError:
        raise
    except FileNotFoundError as error:
        raise FileNotFoundError(
            f"{name} cannot be read: {error}. Files are read on demand, so they must stay in "
            "place, and a cluster's workers must see them under the same path."
        ) from error
    except Exception as error:
        raise ValueError(
            f"{name} cannot be read ({type(error).__name__}: {error}). If the file is cut short "
            "or damaged, copy or save it again."
        ) from error


def is_path(item: object) -> bool:
    """Tell whether an item names a file."""
    return isinstance(item, str | os.PathLike)


def file_of(item: Any) -> Path | None:
    """Return the file that an item names or was read from; the first, if there are several."""
    if is_path(item):
        return Path(item)
    if filename := getattr(item, "filename", None):
        return Path(filename) if is_path(filename) else None
    continuous = getattr(item, "_raw", item)  # epochs that are cut on demand keep their Raw
    return next((Path(name) for name in getattr(continuous, "filenames", ()) if name), None)


def kind_of(opened: object, name: str) -> str:
    """Return "Epochs", "Raw" or "Spectrum"."""
    import mne

    if isinstance(opened, mne.BaseEpochs):
        return "Epochs"
    if isinstance(opened, mne.io.BaseRaw):
        return "Raw"
    if isinstance(opened, mne.time_frequency.Spectrum | mne.time_frequency.EpochsSpectrum):
        return "Spectrum"
    raise TypeError(
        f"{name} is a {type(opened).__name__}, but from_mne takes {_KINDS}. Arrays go straight to "
        "the analyses; of averages and time-frequency power, pass the epochs that they came from. "
        "Join a subject's runs with mne.concatenate_raws or mne.concatenate_epochs."
    )


def open_item(item: Any, name: str) -> Any:
    """Return an item's object, with no open file that any other reader has."""
    item = detach(item)
    with naming_failures(name):
        if isinstance(item, _Detached):
            return item.reopen()
        return _read(Path(item)) if is_path(item) else item


def detach(item: Any) -> Any:
    """Return an item in a form that can be sent to another process."""
    import mne

    # Such epochs and all their copies share one open file, and so one place in it.
    if not isinstance(item, mne.epochs.EpochsFIF) or item.preload:
        return item
    stream = io.BytesIO()
    pickler = _FilesByName(stream)
    pickler.dump(item)
    return _Detached(stream.getvalue(), tuple(pickler.files))


def _read(path: Path) -> Any:
    """Open epochs or else a continuous recording; the samples stay on disk where they can."""
    import mne

    if not path.exists():
        raise FileNotFoundError(f"there is no file {str(path)!r}")
    if path.name.endswith(_EPOCHS_ENDINGS):
        return _read_fif_epochs(path)
    with suppress(AttributeError, ValueError):  # these formats hold either kind
        if path.suffix == ".set":
            return mne.read_epochs_eeglab(path)
        if path.name.endswith((".fif", ".fif.gz")):
            return _read_fif_epochs(path)
    return mne.io.read_raw(path)


def _read_fif_epochs(path: Path) -> Any:
    """Open epochs whose samples are read as they were saved."""
    import mne

    epochs = mne.read_epochs(path, proj=False, preload=False)
    # MNE-Python would apply active projectors a second time. If channels were dropped or marked
    # bad in between, that changes the data: an average reference becomes that of the rest.
    epochs._projector = None
    return epochs


class _FilesByName(pickle.Pickler):
    """Writes an object's open files as the calls that open them again."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, protocol=5)
        self.files: list[str] = []

    def reducer_override(self, value: object) -> Any:
        if not isinstance(value, io.BufferedReader | gzip.GzipFile):
            return NotImplemented
        self.files.append(os.fspath(value.name))
        return gzip.open if isinstance(value, gzip.GzipFile) else open, (value.name, "rb")


@dataclass(frozen=True)
class _Detached:
    """Epochs whose samples are on disk, with all that was done to them since they were opened."""

    pickled: bytes
    files: tuple[str, ...]

    def reopen(self) -> Any:
        for file in self.files:
            if not Path(file).exists():
                raise FileNotFoundError(f"there is no file {file!r}")
        return pickle.loads(self.pickled)
