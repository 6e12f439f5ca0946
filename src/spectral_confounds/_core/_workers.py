"""Ordered work over tasks and subjects, with workers and a progress bar."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ._arguments import check_count, check_flag
from ._call import Call, current_call, running
from ._convert import by_position
from ._dispatch import dispatch
from ._odd import describe_odd_subjects
from ._types import AnyArray
from ._warning import hold_warnings, list_some, one_of_each_kind, one_warning, warn

__all__ = ["check_n_jobs", "map_subjects", "map_tasks", "naming", "reach_subject"]

_Task = TypeVar("_Task")
_Out = TypeVar("_Out")

_FEWEST_VALUES = 64  # smaller arrays are settings or summaries, which may well be equal
_HASHED_EVERY = 61  # samples; hashing them all is slow


def check_n_jobs(n_jobs: Any) -> int:
    """Return a number of workers as joblib counts them."""
    if check_count(n_jobs, "n_jobs", at_least=-1024) == 0:
        raise ValueError("n_jobs=0 would do nothing. Pass 1 or more, or -1 for every core.")
    return int(n_jobs)


def map_tasks(
    function: Callable[[_Task], _Out],
    tasks: Sequence[_Task],
    *,
    n_jobs: int = 1,
    progress: bool | None = None,
    local: bool = False,
) -> Iterator[_Out]:
    """Yield ``function(task)`` in order; once exhausted, give the tasks' warnings, one a kind.

    Workers are threads unless ``joblib.parallel_config`` names another backend, so `function`
    must pickle and return what it makes. With `local` they are always threads and may write to
    shared arrays. Give each task its own generator (``rng.spawn``), and never size tasks by
    `n_jobs`: results must not depend on it.
    """
    n_jobs = check_n_jobs(n_jobs)
    counted = progress is None or check_flag(progress, "progress")
    outer = current_call()
    call = outer or Call()
    bar = call.bar if counted else None
    messages: list[str] = []
    try:
        if bar:
            bar.expect(len(tasks), asked=bool(progress))
        for result, held, seen in dispatch(partial(_run_task, function), tasks, n_jobs, local):
            messages += held
            call.lengths |= seen.lengths
            call.amplitudes |= seen.amplitudes
            if bar:
                bar.advance()
            yield result
    finally:
        if outer is None:
            call.close()
    if doubts := describe_odd_subjects(call) + one_of_each_kind(messages):
        if outer is None:
            doubts = [" ".join(doubts)]
        for doubt in doubts:
            warn(doubt)


def map_subjects(
    function: Callable[..., _Out],
    group: Any,
    *extras: Sequence[Any],
    name: str = "group",
    n_jobs: int = 1,
    progress: bool | None = None,
) -> list[_Out]:
    """Return ``function(group[i], *(extra[i] for extra in extras))`` for each subject.

    Each subject is fetched once, by its worker, and dropped afterwards, so a group may load on
    demand. Errors and warnings name the subject. The `notes` of a group from `from_mne` are given
    as warnings, and so are subjects whose arrays are identical.
    """
    group, extras = by_position(group), tuple(map(by_position, extras))
    tasks = [
        (f"{name}[{i}]", reach_subject(group, i), i, [extra[i] for extra in extras])
        for i in range(len(group))
    ]
    notes = getattr(group, "notes", None)  # with these, it has been searched for repeats already
    with nullcontext() if current_call() else one_warning():
        for note in notes or ():
            warn(note)
        run = partial(_run_subject, function, notes is None)
        done = list(map_tasks(run, tasks, n_jobs=n_jobs, progress=progress))
        _warn_of_repeats([digest for _, digest in done], name)
    return [result for result, _ in done]


def reach_subject(group: Any, index: int) -> Any:
    """Return what a worker needs to get ``[index]``: that one of a list, or a whole loader."""
    group = by_position(group)
    if hasattr(group, "only"):  # a loader that can leave the other subjects behind
        return group.only(index)
    return {index: group[index]} if isinstance(group, list | tuple | np.ndarray) else group


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Put a subject's `label` on the errors, the warnings and the epochs of a block."""
    try:
        with hold_warnings() as held:
            call = current_call()
            assert call is not None  # holding warnings starts one
            before, call.subject = call.subject, label
            try:
                yield
            finally:
                call.subject = before
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{label}: {error}") from error
    for message in held:
        warn(f"{label}: {message}")


def _run_task(function: Callable[[_Task], _Out], task: _Task) -> tuple[_Out, list[str], Call]:
    with running(Call(bar=None)) as call, hold_warnings() as held:
        return function(task), held, call


def _run_subject(
    function: Callable[..., _Out], compare: bool, task: tuple[str, Any, int, list[Any]]
) -> tuple[_Out, bytes | None]:
    label, source, index, extras = task
    subject = source[index]
    with naming(label):
        result = function(subject, *extras)
    # Only now, so that data too large for the analysis are refused before they are read through.
    return result, _digest(subject) if compare else None


def _digest(subject: object) -> bytes | None:
    """Return what only identical recordings share; None for flat ones and for other things."""
    if not isinstance(subject, np.ndarray) or subject.dtype.kind not in "iuf":
        return None
    if subject.size < _FEWEST_VALUES:
        return None
    sample = np.ascontiguousarray(subject[..., ::_HASHED_EVERY])
    if not (_varies(sample) or _varies(subject)):
        return None
    if subject.itemsize > 8:  # no integer is that wide
        subject = subject.astype(np.float64)
    # Sums of the values' bits are exact in any order, and change with any single value.
    bits = np.atleast_2d(subject).view(f"u{subject.itemsize}")
    each_series = bits.sum(axis=-1, dtype=np.uint64)
    each_time = bits.sum(axis=tuple(range(bits.ndim - 1)), dtype=np.uint64)
    digest = hashlib.sha1(usedforsecurity=False)
    for summary in (sample, each_series):
        digest.update(np.ascontiguousarray(summary).data)
    digest.update(np.cumsum(each_time).sum().tobytes())  # changes if a value moves in time
    return digest.digest()


def _varies(values: AnyArray) -> bool:
    return bool(np.fmin.reduce(values, axis=None) < np.fmax.reduce(values, axis=None))


def _warn_of_repeats(digests: Sequence[bytes | None], name: str) -> None:
    first: dict[bytes, int] = {}
    repeats = [
        f"{name}[{index}] = {name}[{first[digest]}]"
        for index, digest in enumerate(digests)
        if digest and first.setdefault(digest, index) != index
    ]
    if repeats:
        warn(
            f"Some recordings are identical: {list_some(repeats)}. They count as independent, so "
            "errors and p-values are wrong. Check the loop that made the list."
        )
