"""Which sensors of a whole array are neighbours."""

import re
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance

from .._core import BoolArray, FloatArray, IntArray

_SAME = 1e-4  # of the array's size: less than this is rounding, not a distance
_FARTHEST_LINK = 3.0  # typical links of a fitting template, in distances to the nearest sensor


def meg_neighbors(info: Any, places: FloatArray) -> BoolArray:
    """Return MNE-Python's neighbours for the sensors of `info`, or else those of their places."""
    import mne

    try:
        matrix, known = mne.channels.find_ch_adjacency(info, info.get_channel_types()[0])
    except (RuntimeError, ValueError):  # it has no template, and cannot triangulate these
        return neighbors_by_place(places)
    row_of = {_sensor_key(str(name)): row for row, name in enumerate(known)}
    # MNE-Python calls 4D's sensor A1 "MEG 001", but only if none is missing before it.
    renamed = {f"MEG{int(key[1:]):03d}": k for key, k in row_of.items() if re.match(r"A\d+$", key)}
    keys = [_sensor_key(name) for name in info["ch_names"]]
    for rows in (row_of, renamed):
        if len(rows.keys() & keys) == len(keys):
            order = [rows[key] for key in keys]
            linked: BoolArray = matrix.toarray()[np.ix_(order, order)] != 0
            if rows is row_of or _links_are_short(linked, places):
                return linked
    return neighbors_by_place(places)


def neighbors_by_place(places: FloatArray) -> BoolArray:
    """Link adjacent places. Channels that share one, as the axes of an OPM, share its links."""
    first, site = np.unique(_site_of(places), return_inverse=True)
    linked = _triangulate(places[first])
    return (_chain(places[first]) if linked is None else linked)[np.ix_(site, site)]


def fill_a_scalp_map(places: FloatArray, *, in_pairs: bool) -> bool:
    """Tell whether channels, or pairs of them, each have their own place and are not in a line."""
    sites = np.unique(_site_of(places))
    return (in_pairs or sites.size == len(places)) and _triangulate(places[sites]) is not None


def _site_of(places: FloatArray) -> IntArray:
    """Return, for each channel, the first one that sits in its place."""
    apart = distance.cdist(places, places)
    return np.asarray(np.argmax(apart <= _SAME * apart.max(), axis=1))


def _triangulate(places: FloatArray) -> BoolArray | None:
    """Link different places as MNE-Python does; None for a line, which has no triangles."""
    import mne

    if len(places) <= 3:
        return np.ones((len(places), len(places)), dtype=bool)
    info = mne.create_info(len(places), 1.0, "eeg")
    for channel, place in zip(info["chs"], places, strict=True):
        channel["loc"][:3] = place
    try:
        linked: BoolArray = mne.channels.find_ch_adjacency(info, "eeg")[0].toarray() != 0
    except RuntimeError:
        return None
    return linked if len(linked) == len(places) else None


def _chain(places: FloatArray) -> BoolArray:
    """Link places by the shortest links that connect them all."""
    tree = minimum_spanning_tree(distance.cdist(places, places)).toarray() != 0
    return np.asarray(tree | tree.T | np.eye(len(places), dtype=bool))


def _sensor_key(name: str) -> str:
    """Drop what differs between the files of one system: "MEG 0113", "MLC11-2908"."""
    return name.replace(" ", "").partition("-")[0]


def _links_are_short(linked: BoolArray, places: FloatArray) -> bool:
    apart = distance.cdist(places, places)
    nearest = np.where(apart > 0, apart, np.inf).min(axis=1)
    lengths = apart[linked & (apart > 0)]
    return bool(lengths.size and np.median(lengths) <= _FARTHEST_LINK * np.median(nearest))
