"""The options that all maps share, checked before any recording is measured."""

from collections.abc import Callable, Iterator, Sized
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

from ...._core import (
    AnyArray,
    Seed,
    check_choice,
    check_count,
    check_epochs,
    check_n_jobs,
    check_positions,
    hold_warnings,
    warn,
)
from ..._cluster import find_neighbors
from .._cluster_effect import warn_of_small_design
from .._design import Design
from .._measures import check_alpha

_Out = TypeVar("_Out")


@dataclass(frozen=True, eq=False)
class MapOptions:
    """The channels, and how clusters are tested."""

    adjacency: Any  # None for a map without channels
    ch_names: tuple[str, ...] | None
    positions: Any
    method: Literal["t_sum", "tfce"]
    n_resamples: int
    alpha: float
    seed: int
    n_jobs: int

    def name(self, channel: int) -> str:
        """Return what the user calls a channel."""
        return f"channel {channel}" if self.ch_names is None else self.ch_names[channel]

    def check_epochs(self, epochs: Any, sfreq: float, min_trials: int = 1) -> AnyArray:
        """Return one recording's (n_trials, n_channels, n_times)."""
        array = check_epochs(epochs, sfreq, min_trials=min_trials)
        if array.ndim != 3 or array.shape[1] != self.adjacency.shape[0]:
            raise ValueError(
                f"epochs has shape {array.shape}, but must be (n_trials, n_channels, n_times), "
                f"with the {self.adjacency.shape[0]} channels of the map. Check the order of the "
                "axes, and pick the same channels everywhere, as from_mne does."
            )
        return array

    def each_channel(
        self, measure: Callable[[AnyArray], _Out], epochs: AnyArray
    ) -> list[_Out | None]:
        """Measure each channel of (n_trials, n_channels, n_times); None for one marked by NaN."""
        said: dict[str, int] = {}

        def measured() -> Iterator[_Out | None]:
            for channel, own in enumerate(epochs.swapaxes(0, 1)):
                with hold_warnings() as held:
                    result = None if np.isnan(own).all() else measure(own)
                said.update({message: channel for message in held if message not in said})
                yield result

        results = list(measured())
        for message, channel in said.items():
            warn(f"{self.name(channel)}: {message}")
        return results


def check_map_options(
    design: Design,
    n_channels: int | None,
    adjacency: Any,
    ch_names: Any,
    positions: Any,
    method: Any,
    n_resamples: Any,
    alpha: Any,
    rng: Seed,
    n_jobs: Any,
) -> MapOptions:
    """Check the options; names and positions default to those that the adjacency carries."""
    alpha, method = check_alpha(alpha), check_choice(method, "method", ("t_sum", "tfce"))
    if (check_count(n_resamples, "n_resamples") + 1) * alpha < 1:
        raise ValueError(
            f"n_resamples={n_resamples} cannot give a p-value of {alpha:g}. Pass at least "
            f"{1 / alpha:.0f}, and 1000 or more for results to publish."
        )
    warn_of_small_design(design.rows(), "two-sided")
    seed = int(np.random.default_rng(rng).integers(2**63))
    tests = (method, int(n_resamples), alpha, seed, check_n_jobs(n_jobs))
    if n_channels is None:
        return MapOptions(None, None, None, *tests)
    if adjacency is None:
        raise ValueError(
            "adjacency is None, but clusters need to know which channels are neighbours. Give the "
            "data a montage and pass from_mne(...).adjacency, or np.eye(n_channels) for none."
        )
    find_neighbors((n_channels,), adjacency, diagonals=False)  # only to refuse a wrong one
    positions = getattr(adjacency, "positions", None) if positions is None else positions
    ch_names = getattr(adjacency, "ch_names", None) if ch_names is None else ch_names
    listed = getattr(positions, "ch_names", positions)  # an mne.Info has names, too
    if positions is not None and np.asarray(listed).dtype.kind in "UO" and np.ndim(listed) == 1:
        _check_names(listed, "positions", n_channels)
        ch_names = listed if ch_names is None else ch_names
    elif positions is not None:
        positions = check_positions(positions, n_channels)
    names = None if ch_names is None else _check_names(ch_names, "ch_names", n_channels)
    matrix = adjacency if hasattr(adjacency, "shape") else np.asarray(adjacency)
    return MapOptions(matrix, names, positions, *tests)


def count_channels(adjacency: Any) -> int:
    """Return the number of channels that an adjacency is for; `check_map_options` checks it."""
    shape = getattr(adjacency, "shape", ())
    return int(shape[0] if shape else len(adjacency) if isinstance(adjacency, Sized) else 1)


def _check_names(names: Any, argument: str, n_channels: int) -> tuple[str, ...]:
    if isinstance(names, str) or np.shape(names) != (n_channels,):
        raise ValueError(
            f"{argument} has {np.size(names)} name(s), but the data have {n_channels} channels. "
            "Give one for each, in their order."
        )
    return tuple(" ".join(str(name).split()) for name in names)
