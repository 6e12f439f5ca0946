"""Which channels a study has, and where they are in their whole array."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._core import FloatArray, check_positions, warn
from ..plot import scalp_info
from ..stats._cluster import ChannelGraph
from ._neighbors import fill_a_scalp_map, meg_neighbors, neighbors_by_place

# Digitised caps of one kind differ by a centimetre or two; this share of a head is about four.
_ANOTHER_CAP = 0.25
_HEAD_WIDTH = 0.18  # in metres


def pick_channels(info: Any, picks: Any, name: str) -> list[str]:
    """Return the names that `picks` selects, bad ones included."""
    import mne

    try:
        probe = mne.EvokedArray(np.zeros((info["nchan"], 1)), info)
        probe.pick("data" if picks is None else picks, exclude=())
        if picks is None:  # the reference sensors of a MEG system do not measure the brain
            probe.pick([k for k, kind in enumerate(probe.get_channel_types()) if kind != "ref_meg"])
    except (IndexError, ValueError) as error:
        raise ValueError(
            f"picks={picks!r} does not fit {name}, whose channels are "
            f"{listed(info['ch_names'])}: {error}"
        ) from error
    if len(kinds := sorted(set(probe.get_channel_types()))) > 1:
        raise ValueError(
            f"{name} has channels of types {', '.join(kinds)}, which differ in unit and in "
            f"neighbours. Choose one, as picks={kinds[0]!r}."
        )
    return list(probe.ch_names)


def refuse_other_channels(
    names: Sequence[str], wanted: Sequence[str], who: str, first: str
) -> None:
    """Refuse a subject whose channels are not the first one's, in any order."""
    lacking, extra = [n for n in wanted if n not in names], [n for n in names if n not in wanted]
    if lacking or extra:
        parts = [f"lacks {listed(lacking)}"] * bool(lacking)
        parts += [f"has {listed(extra)} besides"] * bool(extra)
        raise ValueError(
            f"{who} has another montage than {first}: it {' and '.join(parts)}. Rename channels "
            "to match, pass those that all share as picks, or mark bad channels in info['bads'] "
            "in place of dropping them."
        )


def locate(infos: Mapping[str, Any], ch_names: Sequence[str]) -> tuple[FloatArray | None, Any]:
    """Return the channels' positions and neighbours; None where there are no positions.

    Neighbours are found among all channels of the type, so that picking some links no others.
    """
    info = next(iter(infos.values()))
    ch_type = info.get_channel_types(ch_names[0])[0]
    arrays = {who: _places(own, ch_type) for who, own in infos.items()}
    arrays = {who: array for who, array in arrays.items() if array.keys() >= set(ch_names)}
    _refuse_another_cap(arrays)
    if ch_type in ("mag", "grad") and arrays:
        who, array = next(iter(arrays.items()))
        linked = meg_neighbors(_pick(infos[who], list(array)), np.array(list(array.values())))
        drawn = _sensors(infos[who], ch_names)
    else:
        array = _mean_places(arrays) or _standard_places(_of_type(info, ch_type), ch_names)
        if not array:
            return None, None
        whole = np.array(list(array.values()))
        try:
            linked = neighbors_by_place(check_positions(whole) if len(whole) > 3 else whole)
        except ValueError as error:
            warn(f"The channels' positions are not used, so there is no adjacency: {error}")
            return None, None
        drawn = np.array([array[name] for name in ch_names])
    rows = [list(array).index(name) for name in ch_names]
    positions = np.array([array[name] for name in ch_names])
    drawable = fill_a_scalp_map(positions, in_pairs=ch_type == "grad")
    graph = ChannelGraph(linked[np.ix_(rows, rows)])
    graph.ch_names, graph.positions = tuple(ch_names), drawn if drawable else None
    return positions, graph


def _of_type(info: Any, ch_type: str) -> list[str]:
    kinds = zip(info["ch_names"], info.get_channel_types(), strict=True)
    return [name for name, kind in kinds if kind == ch_type]


def _places(info: Any, ch_type: str) -> dict[str, FloatArray]:
    """Return the place of each channel of a type that has one."""
    names = set(_of_type(info, ch_type))
    places = {ch["ch_name"]: ch["loc"][:3] for ch in info["chs"] if ch["ch_name"] in names}
    return {name: xyz for name, xyz in places.items() if np.isfinite(xyz).all() and xyz.any()}


def _mean_places(arrays: Mapping[str, Mapping[str, FloatArray]]) -> dict[str, FloatArray]:
    found: dict[str, list[FloatArray]] = {}
    for array in arrays.values():
        for name, place in array.items():
            found.setdefault(name, []).append(place)
    return {name: np.mean(places, axis=0) for name, places in found.items()}


def _refuse_another_cap(arrays: Mapping[str, Mapping[str, FloatArray]]) -> None:
    (first, usual), *others = arrays.items() if arrays else [("", {})]
    for who, own in others:
        shifts = [np.linalg.norm(own[name] - usual[name]) for name in own if name in usual]
        moved = float(np.median(shifts))
        width = max(np.ptp(list(usual.values()), axis=0).max(), _HEAD_WIDTH)
        if len(shifts) > 3 and moved > _ANOTHER_CAP * width:
            raise ValueError(
                f"{who} has another montage than {first}: channels of the same name lie "
                f"{moved:.2g} m apart. Give all subjects the same one with set_montage."
            )


def _standard_places(names: Sequence[str], needed: Sequence[str]) -> dict[str, FloatArray]:
    """Look names up in the 10-05 system, less what files add: "EEG O1-LE", "Oz.."."""
    import mne

    reference = needed[0].partition("-")[2]
    bare = {
        name: re.sub(r"^EEG\s+|[. ]+$", "", name.partition("-")[0]).lower()
        for name in [*names, *needed]
        if name.partition("-")[2] == reference
    }
    # MNE-Python has renamed this montage.
    kinds = {"colin27_1005", "standard_1005"} & set(mne.channels.get_builtin_montages())
    known = {name.lower() for name in mne.channels.make_standard_montage(min(kinds)).ch_names}
    bare = {name: label for name, label in bare.items() if label in known}
    if not bare.keys() >= set(needed):
        return {}
    places = _places(scalp_info(list(dict.fromkeys(bare.values()))), "eeg")
    return {name: places[label] for name, label in bare.items()}


def _pick(info: Any, ch_names: Sequence[str]) -> Any:
    import mne

    return mne.pick_info(info, [info["ch_names"].index(name) for name in ch_names])


def _sensors(info: Any, ch_names: Sequence[str]) -> Any:
    """Return an Info of these MEG sensors, with nothing about the subject."""
    import mne

    bare = mne.create_info(list(ch_names), 1.0, "mag")
    for channel in bare["chs"]:
        own = info["chs"][info["ch_names"].index(channel["ch_name"])]
        channel.update({key: own[key] for key in ("coil_type", "coord_frame", "unit")})
        channel["loc"][:] = own["loc"]
    return bare


def listed(names: Sequence[str], most: int = 8) -> str:
    """Join the first few names, and count the rest."""
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
