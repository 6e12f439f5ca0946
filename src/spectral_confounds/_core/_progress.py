"""The one progress bar of a call."""

import os
import sys
import time
from contextlib import suppress
from types import FrameType
from typing import Any

__all__ = ["Bar"]

_PACKAGE = __name__.partition(".")[0]
_QUIET_SECONDS = 3.0
# Seconds between updates; a log or a pipe keeps every one of them.
_ON_SCREEN, _IN_A_LOG = 0.1, 60.0
# No monitor thread is left, and a bar that broke before it was shown has nothing to close.
_OVERRIDES = {"monitor_interval": 0, "last_print_t": -1.0}


class Bar:
    """Counts the tasks of all a call's stages. Short work never loads tqdm."""

    def __init__(self) -> None:
        self._born = time.monotonic()
        self._done = self._total = 0
        self._shown: Any = None

    def expect(self, n_tasks: int, *, asked: bool) -> None:
        """Add a stage's tasks, and show the bar at once if the user `asked` for it."""
        self._total += n_tasks
        if self._shown is not None:
            self._shown.total = self._total
        elif asked:
            self._show()

    def advance(self) -> None:
        """Count a finished task, and show the bar if the work is long and someone watches."""
        self._done += 1
        if self._shown is not None:
            with suppress(OSError):  # a pipe whose reader has left
                self._shown.update()
        elif self._done < self._total and self._is_long() and _someone_watches():
            self._show()

    def close(self) -> None:
        """Take the bar off the screen."""
        if self._shown is not None:
            with suppress(OSError):
                self._shown.close()

    def _is_long(self) -> bool:
        return time.monotonic() - self._born >= _QUIET_SECONDS

    def _show(self) -> None:
        if sys.stderr is None or getattr(sys.stderr, "closed", False):  # pythonw, a windowed app
            return
        from tqdm import tqdm

        watched = _someone_watches()
        interval = _ON_SCREEN if watched else _IN_A_LOG
        with suppress(OSError):
            self._shown = type("tqdm", (tqdm,), {**_OVERRIDES, "start_t": time.time()})(
                desc=_public_caller(),
                initial=self._done,
                total=self._total,
                bar_format="{desc}: {bar} {n_fmt}/{total_fmt} [{elapsed}<{remaining}]",
                leave=not watched,
                mininterval=interval,
                miniters=1,
            )


def _someone_watches() -> bool:
    """Tell a terminal, a notebook or PyCharm's console from a log, a pipe or no console."""
    if type(sys.stderr).__module__.partition(".")[0] in ("ipykernel", "marimo"):
        return True
    try:
        return sys.stderr.isatty() or "PYCHARM_HOSTED" in os.environ
    except (AttributeError, OSError, ValueError):
        return False


def _public_caller() -> str:
    """Name the function that the user called, like ``freqslide.check_confounds``."""
    frame: FrameType | None = sys._getframe()
    name = ""
    while frame and (module := frame.f_globals.get("__name__", "").split("."))[0] == _PACKAGE:
        parts = [*module[1:], frame.f_code.co_name]
        name = ".".join(part for part in parts if not part.startswith("_"))
        frame = frame.f_back
    return name
