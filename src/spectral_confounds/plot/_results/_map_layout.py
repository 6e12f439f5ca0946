"""What the axes of a map are, and which part of it one panel shows."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._core import FloatArray, check_axis, check_choice, check_count


@dataclass(frozen=True, eq=False)
class MapLayout:
    """A map of channels, frequencies and times, in that order, or of some of them."""

    shape: tuple[int, ...]
    ch_names: tuple[str, ...] | None  # None: the first axis does not hold channels
    positions: object
    freqs: FloatArray | None
    times: FloatArray | None
    index: tuple[int | slice, ...] = ()  # takes this panel from the whole map
    title: str = ""

    @classmethod
    def of(
        cls,
        shape: tuple[int, ...],
        has_channels: bool,
        ch_names: tuple[str, ...] | None,
        positions: object,
        freqs: object,
        times: object,
    ) -> Self:
        """Check the coordinates against the shape."""
        if ch_names is None and (has_channels or positions is not None):
            given = np.asarray(positions, dtype=object)
            named = given.ndim == 1 and isinstance(given[0], str)
            ch_names = tuple(map(str, given if named else range(shape[0])))
        lengths = list(shape[ch_names is not None :])
        if len(lengths) < (freqs is not None) + (times is not None):
            raise ValueError(
                f"The map has shape {shape}, with no axis left for times or freqs. Leave them out."
            )
        times = None if times is None else check_axis(times, "times", lengths.pop())
        freqs = None if freqs is None else check_axis(freqs, "freqs", lengths.pop())
        return cls(shape, ch_names, positions, freqs, times)

    def view(self, channel: int | str | None, weight: FloatArray) -> Self:
        """Keep one channel if asked to, or if there are three axes: then the weightiest."""
        if channel is None and len(self.shape) <= 2:
            return self
        if len(self.shape) not in (2, 3):
            raise ValueError(
                f"A map of shape {self.shape} cannot be drawn one channel at a time: that needs "
                "two or three axes. Draw a part of .statistic yourself."
            )
        names = self.ch_names or tuple(map(str, range(self.shape[0])))
        if channel is None:
            index = int(weight.max(axis=(1, 2)).argmax())
        elif isinstance(channel, str):
            index = names.index(check_choice(channel, "channel", names))
        elif (index := check_count(channel, "channel", at_least=0)) >= len(names):
            raise ValueError(f"channel={index}, but the map has {len(names)}, counted from 0.")
        title = f"channel {index}" if names[index] == str(index) else names[index]
        return replace(
            self, shape=self.shape[1:], ch_names=None, positions=None, index=(index,), title=title
        )

    def panels(self, channel: int | str | None, weight: FloatArray) -> list[Self]:
        """Return `view` and, under one channel's map, all channels at its weightiest point."""
        if channel is not None and len(self.shape) < 3:
            raise ValueError(f"channel={channel!r}, but this map is drawn whole. Leave it out.")
        view = self.view(channel, weight)
        if view is self or self.freqs is None or self.times is None or self.shape[0] == 1:
            return [view]
        row, column = map(int, np.unravel_index(weight[view.index].argmax(), view.shape))
        title = f"{self.freqs[row]:.3g} Hz, {self.times[column]:.3g} s"
        across = replace(self, shape=self.shape[:1], freqs=None, times=None, title=title)
        return [view, replace(across, index=(slice(None), row, column))]

    def name_point(self, point: tuple[int, ...]) -> str:
        """Name one point, as "Oz" or "Oz, 10 Hz, 0.3 s"."""
        index, words = iter(point), []
        if self.ch_names is not None:
            name = self.ch_names[next(index)]
            words.append(f"channel {name}" if name.isdigit() else name)
        for axis, unit in ((self.freqs, "Hz"), (self.times, "s")):
            if axis is not None:
                words.append(f"{axis[next(index)]:.3g} {unit}")
        return ", ".join(words)

    @property
    def on_scalp(self) -> bool:
        """Whether this is a map of channels alone, whose places are known."""
        return len(self.shape) == 1 and self.shape[0] >= 3 and self.positions is not None

    def axes(self) -> list[tuple[str, FloatArray]]:
        """Return each axis's label and coordinates."""
        known = [("Frequency (Hz)", self.freqs), ("Time (s)", self.times)]
        given = [(label, axis) for label, axis in known if axis is not None]
        counted = [
            ("Channel" if k == 0 and self.ch_names else f"Axis {k + 1}", np.arange(float(length)))
            for k, length in enumerate(self.shape[: len(self.shape) - len(given)])
        ]
        return counted + given
