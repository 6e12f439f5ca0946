import mne
import numpy as np
import pytest
from mne.io.constants import FIFF
from mne.io.kit.constants import KIT_NEIGHBORS
from numpy.testing import assert_array_equal
from scipy.sparse.csgraph import connected_components

import spectral_confounds as sc

from .subjects import subject


def noise(info, seed=0):
    return mne.EpochsArray(np.random.default_rng(seed).normal(size=(6, info["nchan"], 16)), info)


def links(info, **options):
    return sc.from_mne([noise(info)], **options).adjacency.toarray()


def mnes(info, ch_type):
    return mne.channels.find_ch_adjacency(info, ch_type)[0].toarray() != 0


def can_be_drawn(info, **options):
    study = sc.from_mne([noise(info)], **options)
    values = study.recordings[0][..., 0]
    return sc.stats.cluster_test(values, adjacency=study.adjacency, n_resamples=20, rng=0).plot()


def helmet(layout):
    flat = mne.channels.read_layout(layout).pos[:, :2]
    x, y = 2.6 * (flat - flat.mean(axis=0)).T
    tilt, turn = np.hypot(x, y), np.arctan2(y, x)
    return 0.11 * np.c_[np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)]


def sensors(names, places, coil, ch_type="mag"):
    info = mne.create_info([str(name) for name in names], 100, ch_type)
    for channel, place in zip(info["chs"], places, strict=False):
        channel["coil_type"], channel["loc"][:] = coil, np.r_[place, np.eye(3).ravel()]
    return info


def numbered(n):
    return [f"MEG {k + 1:03d}" for k in range(n)]


@pytest.mark.parametrize("kind", mne.channels.get_builtin_montages())
def test_every_montage_has_mnes_neighbours(kind):
    montage = mne.channels.make_standard_montage(kind)
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
    found = links(info)
    if len({tuple(channel["loc"][:3]) for channel in info["chs"]}) == info["nchan"]:
        assert_array_equal(found, mnes(info, "eeg"))
    assert connected_components(found)[0] == 1  # MNE-Python refuses two names for one place


@pytest.mark.parametrize(
    ("system", "ch_type"),
    [("neuromag", "mag"), ("neuromag", "grad"), ("ctf275", "mag"), ("ctf151", "mag")],
)
def test_whole_meg_systems_and_their_regions_have_mnes_neighbours(system, ch_type):
    if not hasattr(mne.channels, "read_meg_canonical_info"):
        pytest.skip("this MNE-Python has no descriptions of whole systems")
    known = mne.channels.read_meg_canonical_info(system)
    info = mne.create_info(known.ch_names, 100, known.get_channel_types())
    for own, channel in zip(info["chs"], known["chs"], strict=True):
        own.update({key: channel[key] for key in ("coil_type", "coord_frame", "loc")})
    matrix, listed = mne.channels.find_ch_adjacency(info, ch_type)
    names = [info.ch_names[k] for k in mne.pick_types(info, ch_type)]
    for picks in (names, names[39:9:-1]):
        rows = [list(listed).index(name.split("-")[0]) for name in picks]
        assert_array_equal(links(info, picks=picks), matrix.toarray()[np.ix_(rows, rows)] != 0)
    assert can_be_drawn(info, picks=ch_type).images


@pytest.mark.parametrize("system_id", {name: k for k, name in KIT_NEIGHBORS.items()}.values())
def test_kit_systems_have_mnes_neighbours(system_id):
    n_sensors = 208 if KIT_NEIGHBORS[system_id] == "KIT-208" else 157
    info = sensors(numbered(n_sensors), helmet("KIT-AD"), FIFF.FIFFV_COIL_KIT_GRAD)
    with info._unlock():
        info["kit_system_id"] = system_id
    assert_array_equal(links(info), mnes(info, "mag"))


def test_4d_sensors_take_their_template_only_if_it_fits_their_places():
    places = helmet("magnesWH3600")
    info = sensors(numbered(248), places, FIFF.FIFFV_COIL_MAGNES_MAG)
    assert_array_equal(links(info), mnes(info, "mag"))
    shuffled = np.random.default_rng(0).permutation(places)
    one, other = links(sensors(numbered(248), shuffled, FIFF.FIFFV_COIL_MAGNES_MAG)).nonzero()
    assert np.median(np.linalg.norm(shuffled[one] - shuffled[other], axis=1)) < 0.03


def test_neuromag_122_has_mnes_neighbours():
    places = np.repeat(helmet("Neuromag_122")[::2], 2, axis=0)
    info = sensors(numbered(122), places, FIFF.FIFFV_COIL_NM_122, "grad")
    assert_array_equal(links(info), mnes(info, "grad"))


def test_the_axes_of_an_opm_share_their_neighbours():
    places, coil = helmet("KIT-157")[:150:5], FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2
    radial = sensors(numbered(30), places, coil)
    three = sensors(numbered(90), np.repeat(places, 3, axis=0), coil)
    assert_array_equal(links(three), np.kron(mnes(radial, "mag"), np.ones((3, 3))))
    assert can_be_drawn(three)


def test_reference_sensors_are_not_picked():
    info = sensors(numbered(8), helmet("KIT-157")[::20], 6001, ["mag"] * 6 + ["ref_meg"] * 2)
    assert sc.from_mne([noise(info)]).ch_names == numbered(6)


@pytest.mark.parametrize("line", [["Fz", "Cz", "Pz", "Oz"], ["T7", "C3", "Cz", "C4", "T8"]])
def test_a_line_of_electrodes_is_a_chain(line):
    info = mne.create_info(line, 100, "eeg").set_montage("biosemi64")
    order = np.arange(len(line))
    assert_array_equal(links(info), np.abs(order - order[:, None]) <= 1)
    assert can_be_drawn(info)


def test_bipolar_pairs_with_one_anode_are_neighbours():
    epochs = subject(0, ["Fp1", "F7", "F3", "T7", "C3", "P3"]).set_montage("biosemi32")
    anodes, cathodes = ["Fp1", "Fp1", "F7", "F3", "C3"], ["F7", "F3", "T7", "C3", "P3"]
    info = mne.set_bipolar_reference(epochs, anodes, cathodes).info
    assert links(info)[0, 1]
    assert can_be_drawn(info)


@pytest.mark.parametrize("has_montage", [True, False])
def test_picking_a_region_adds_no_neighbours_and_tolerates_digitising(has_montage):
    names = mne.channels.make_standard_montage("biosemi64").ch_names
    info = mne.create_info(names, 100, "eeg").set_montage("biosemi64" if has_montage else None)
    for picks in (["F1", "P1"], ["O1", "Oz", "O2", "POz", "Fz"]):
        rows = [names.index(name) for name in picks]
        assert_array_equal(links(info, picks=picks), links(info)[np.ix_(rows, rows)])
    assert not links(info, picks=["F1", "P1"])[0, 1]
    items = [noise(info, seed).pick(["O1", "Oz", "O2", "POz"]) for seed in range(2)]
    for channel in items[1].info["chs"]:
        channel["loc"][:3] += [0, 0.012, 0.012]
    assert sc.from_mne(items).adjacency.shape == (4, 4)
