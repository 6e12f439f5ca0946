"""Scalp maps, drawn by MNE-Python."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._core import BoolArray, FloatArray, IntArray, Pair, check_array, check_pair, check_positions
from ._axes import new_figure, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from mne import Info
    from mne.channels import DigMontage

__all__ = ["scalp_map"]

_HALF_A_HEAD = 0.08  # metres; from sensors that span less, the rest would be painted with guesses
_SAME_PLACE = 1e-3  # of the head's width


def scalp_map(
    values: ArrayLike,
    positions: object,
    *,
    mask: ArrayLike | None = None,
    limits: Pair | None = None,
    label: str | None = None,
    cmap: str | Colormap | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw one value a channel on the scalp. It needs MNE-Python.

    Parameters
    ----------
    values : array_like, shape (n_channels,)
        The values; channels with NaN are left out.
    positions : array_like of shape (n_channels, 3), mne.Info or sequence of str
        The channels, in the order of `values`: x, y and z in metres in MNE-Python's head
        coordinates, an `Info` with positions, or names of the 10-05 system. The two gradiometers
        at one place are drawn as their mean, with its sign.
    mask : array_like of bool, shape (n_channels,), optional
        Channels to mark, such as those of a significant cluster.
    limits : (float, float), optional
        Ends of the colour scale; by default symmetric about 0 if the values have both signs.
    label : str, optional
        Name of the colour bar.
    cmap : str or matplotlib.colors.Colormap, optional
        Colours; by default blue to red for a scale across 0, and viridis otherwise.
    colorbar : bool
        Whether to draw a colour bar.
    ax : matplotlib.axes.Axes, optional
        Axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> ax = sc.plot.scalp_map([-1, 0, 2, 0, 1], ["Fz", "C3", "Oz", "C4", "Cz"], label="Change")
    >>> ax.images[0].get_clim()
    (-2.0, 2.0)
    """
    try:
        import mne
    except ImportError as error:
        raise ImportError(
            'Scalp maps need MNE-Python: pip install "spectral-confounds[mne]".'
        ) from error

    data = check_array(values, "values").astype(np.float64)
    info = scalp_info(positions)
    n_channels = len(info["ch_names"])
    marked = np.zeros(data.shape, dtype=bool) if mask is None else np.asarray(mask, dtype=bool)
    for name, array in (("values", data), ("mask", marked)):
        if array.shape != (n_channels,):
            raise ValueError(
                f"{name} has shape {array.shape}, but positions has {n_channels} channels. Pass "
                "one value a channel, and pick the same channels in both."
            )
    if len(kinds := set(info.get_channel_types())) > 1:
        raise ValueError(
            f"positions mixes channels of types {', '.join(sorted(kinds))}, but a map shows one. "
            "Pick one type in both values and positions."
        )
    if kinds == {"grad"}:
        data, marked, info = _mean_of_pairs(data, marked, info)
    shown = np.flatnonzero(np.isfinite(data))
    if shown.size < 3:
        raise ValueError(f"values has {shown.size} finite channel(s), but a map needs 3.")

    low, high = float(data[shown].min()), float(data[shown].max())
    if limits is not None:
        low, high = check_pair(limits, "limits", "the values' unit")
    elif low < 0 < high:
        low, high = -max(-low, high), max(-low, high)
    ax = new_figure(3.6, 3.0).add_subplot() if ax is None else ax
    unit = np.abs(data[shown]).max() or 1.0  # the interpolation has an absolute tolerance
    spread = np.ptp([info["chs"][k]["loc"][:2] for k in shown], axis=0).min()
    with mne.use_log_level("error"):
        image, _ = mne.viz.plot_topomap(
            data[shown] / unit,
            mne.pick_info(info, shown),
            mask=marked[shown],
            vlim=(low, high),
            cmap=("RdBu_r" if low < 0 < high else "viridis") if cmap is None else cmap,
            contours=0,
            extrapolate="local" if spread < _HALF_A_HEAD else "auto",
            axes=ax,
            show=False,
        )
    image.set_data(unit * image.get_array())
    if colorbar:
        ax.figure.colorbar(image, ax=ax, shrink=0.7, label=plain_text(label or ""))
    return ax


def draw_head(ax: Axes, positions: object) -> FloatArray:
    """Draw an empty head, and return where `scalp_map` puts each channel on it."""
    info = scalp_info(positions)
    scalp_map(np.zeros(len(info["chs"])), info, limits=(-1, 1), colorbar=False, ax=ax)
    ax.images[-1].remove()
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())  # the head keeps the size of its neighbours
    drawn = np.array(ax.collections[-1].get_offsets())
    ax.collections[-1].remove()
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    first, pair = np.unique(pair_of(places), return_inverse=True)
    if first.size == len(places):
        return drawn
    side = np.where(np.isin(np.arange(len(places)), first), -1, 1)  # a pair stands side by side
    return np.asarray(drawn[pair] + np.outer(side, [0.015 * np.ptp(drawn[:, 0]), 0]))


def _mean_of_pairs(
    data: FloatArray, marked: BoolArray, info: Info
) -> tuple[FloatArray, BoolArray, Info]:
    """Average the gradiometers at each place; MNE-Python's root mean square would lose the sign."""
    import mne

    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    first, pair = np.unique(pair_of(places), return_inverse=True)
    known = np.isfinite(data)
    with np.errstate(invalid="ignore"):
        means = np.bincount(pair, np.where(known, data, 0.0)) / np.bincount(pair, known)
    single = mne.pick_info(info, first)
    for channel in single["chs"]:
        channel["unit"] = mne.io.constants.FIFF.FIFF_UNIT_T  # one sensor a place, as a magnetometer
        channel["coil_type"] = mne.io.constants.FIFF.FIFFV_COIL_POINT_MAGNETOMETER
    return means, np.bincount(pair, marked) > 0, single


def pair_of(places: FloatArray) -> IntArray:
    """Return, for each sensor, the first one that sits in its place."""
    apart = np.linalg.norm(places[:, np.newaxis] - places, axis=-1)
    return np.asarray(np.argmax(apart <= _SAME_PLACE * apart.max(), axis=1))


def scalp_info(positions: object) -> Info:
    """Return an ``mne.Info`` for any form of positions."""
    import mne

    if isinstance(positions, mne.Info):
        return positions
    given = np.asarray(positions, dtype=object)
    if given.ndim == 1 and all(isinstance(name, str) for name in given):
        names = [str(name) for name in given]
        montage = _standard_montage(names)
    else:
        places = {str(index): place for index, place in enumerate(check_positions(positions))}
        names, montage = list(places), mne.channels.make_dig_montage(places, coord_frame="head")
    info = mne.create_info(names, 1.0, "eeg")
    return info.set_montage(montage, match_case=False, verbose="error")


def _standard_montage(names: Sequence[str]) -> DigMontage:
    import mne

    # MNE-Python has renamed this montage.
    kind = next(
        m for m in ("colin27_1005", "standard_1005") if m in mne.channels.get_builtin_montages()
    )
    montage = mne.channels.make_standard_montage(kind)
    known = {name.lower() for name in montage.ch_names}
    if unknown := [name for name in names if name.lower() not in known]:
        raise ValueError(
            f"positions names {unknown[0]!r}, which is not a channel of the 10-05 system. Rename "
            "it, or pass an mne.Info with positions."
        )
    return montage
