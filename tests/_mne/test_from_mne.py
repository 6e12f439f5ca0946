import pickle
import sys

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import spectral_confounds as sc

from .subjects import NAMES, subject

BOTH = ["task", "rest"]


def test_files_and_objects_give_mnes_arrays_aligned_by_name(tmp_path):
    items = [subject(0), subject(1, NAMES[::-1]), subject(2)]
    items[1].info["bads"] = ["C3"]
    for k, epochs in enumerate(items):
        epochs.save(tmp_path / f"{k}-epo.fif", fmt="double")
    for given in (items, sorted(tmp_path.iterdir())):
        study = pickle.loads(pickle.dumps(sc.from_mne(given, conditions=BOTH)))
        assert (study.sfreq, study.tmin, study.ch_names) == (100, -0.5, NAMES)
        assert list(study.table["n_trials"]) == [6, 3] * 3
        assert list(study.table["bad_channels"]) == ["", "", "C3", "C3", "", ""]
        assert study.design.names == ("task", "rest")
        expected = np.stack([items[1]["rest"].get_data(name)[:, 0] for name in NAMES], axis=1)
        expected[:, 1] = np.nan
        assert_array_equal(study.recordings[3], expected)
        assert study.adjacency.ch_names == tuple(NAMES)
    assert np.isfinite(items[1].get_data()).all()
    assert len(pickle.dumps(study.recordings)) < 5000  # the files' samples are not in it


def test_a_channel_that_is_bad_in_all_is_left_out():
    items = [subject(k) for k in range(2)]
    for epochs in items:
        epochs.info["bads"] = ["Cz"]
    study = sc.from_mne(items)
    assert (study.ch_names, study.design) == (["Fz", "C3", "C4", "Oz"], None)
    assert sc.from_mne(items, picks="Oz").recordings[0].shape == (9, 1, 150)


def test_a_raw_is_cut_within_its_good_stretches():
    raw = mne.io.RawArray(np.arange(3000.0)[None], mne.create_info(["Oz"], 100, "eeg"), 500)
    words = ["BAD_blink", "EDGE boundary", "closed"]
    raw.set_annotations(mne.Annotations([4.5, 20, 3], [2, 0, 10], words))
    starts = [r[:, 0, 0] for r in sc.from_mne([raw], duration=4).recordings]
    assert_array_equal(starts, [[0, 650, 1050, 1450, 2001, 2401]])
    closed = sc.from_mne([raw], conditions="closed", duration=3).recordings[0]
    assert_array_equal(closed[:, 0], np.arange(650, 1250).reshape(2, 300))
    with pytest.raises(ValueError, match=r"items\[0\] has no good stretch of 3 s annotated 'open'"):
        sc.from_mne([raw], conditions="open")


@pytest.mark.parametrize("word", ["boundary", "New Segment/", "DC Correction/"])
def test_no_epoch_of_a_raw_spans_a_seam(word):
    raw = mne.io.RawArray(np.arange(1300.0)[None], mne.create_info(["Oz"], 100, "eeg"))
    raw.set_annotations(mne.Annotations([0, 4.5, 8], [0, 5, 0], [word, word, "event boundary"]))
    assert_array_equal(sc.from_mne([raw], duration=4).recordings[0][:, 0, 0], [0, 451, 851])


def test_spectra_come_as_one_array_whose_results_take_the_names():
    items = {name: subject(k).compute_psd(fmin=2, fmax=40) for k, name in enumerate("abc")}
    items["b"].info["bads"] = ["Oz"]
    study = sc.from_mne(items, conditions=BOTH)
    assert study.power.shape == (6, 5, study.freqs.size)
    assert_allclose(study.power[5], items["c"]["rest"].get_data().mean(axis=0))
    assert_array_equal(np.isnan(study.power[2, :, 0]), [0, 0, 0, 0, 1])
    apart = [{c: spectra[c].average() for c in BOTH} for spectra in items.values()]
    assert_allclose(sc.from_mne(apart).power[4:], study.power[4:])
    table = study.label(sc.stats.sign_flip_test(np.ones((8, 2, 5))))
    assert (list(table)[:2], list(table["channel"])) == (["axis_0", "channel"], NAMES * 2)
    with pytest.raises(ValueError, match="Pass axis"):
        study.label(sc.stats.sign_flip_test(np.ones((8, 5, 5))))


def another_cap():
    places = np.random.default_rng(0).normal(size=(5, 3)) / 20
    return subject(1).set_montage(
        mne.channels.make_dig_montage(dict(zip(NAMES, places, strict=True)), coord_frame="head")
    )


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (lambda: subject(1, sfreq=200), r"at 200 Hz.*resample\(100\)"),
        (lambda: subject(1, tmin=-0.2), r"from -0.2 to 1.29 s.*crop\(-0.2, 0.99\)"),
        (lambda: subject(1, [*NAMES[:4], "Pz"]), "lacks Oz and has Pz besides.*picks"),
        (another_cap, "another montage.*set_montage"),
        (lambda: subject(1)["task"], "no epochs of 'rest'; it has 'task/a', 'task/b'"),
        (lambda: subject(1).compute_psd(), "is Spectrum, but"),
        (lambda: subject(1).get_data(), "is a ndarray"),
    ],
)
def test_a_subject_who_differs_is_named_with_the_remedy(second, message):
    first = subject(0).set_montage("biosemi64")
    with pytest.raises((TypeError, ValueError), match=rf"items\[1\] .*{message}"):
        sc.from_mne([first, second()], conditions=BOTH)


def test_bad_calls(tmp_path, monkeypatch):
    with pytest.raises(TypeError, match=r"pass \[item\]"):
        sc.from_mne(subject(0))
    with pytest.raises(ValueError, match="types eeg, eog"):
        sc.from_mne([subject(0)], picks="all")
    with pytest.raises(ValueError, match=r"items\[0\], whose channels are Fz"):
        sc.from_mne([subject(0)], picks=["Pz"])
    (tmp_path / "notes.txt").write_text("no recording")
    with pytest.raises(ValueError, match=r"items\[0\] \(notes.txt\) cannot be read"):
        sc.from_mne([tmp_path / "notes.txt"])
    with pytest.raises(ValueError, match="segments or tapers apart"):
        sc.from_mne([subject(0).compute_psd(output="complex")])
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(ImportError, match="MNE-Python"):
        sc.from_mne([])


def test_real_neighbours_are_mnes_and_name_the_clusters(visual_task):
    study = sc.from_mne([visual_task])
    theirs = mne.channels.find_ch_adjacency(visual_task.info, "eeg")[0]
    assert_array_equal(study.adjacency.toarray(), theirs.toarray() != 0)
    p3 = study.recordings[0][..., 170:190].mean(axis=-1) - study.recordings[0].mean(axis=-1)
    result = sc.stats.cluster_test(p3, adjacency=study.adjacency, n_resamples=99, rng=0)
    assert "Pz" in result.to_table()["channels"][0].split(", ")
    assert result.plot().images


def test_gradiometers_get_their_systems_neighbours():
    layout = mne.channels.read_layout("Vectorview-grad")
    info = mne.create_info(layout.names[:40], 100, "grad")
    for k, channel in enumerate(info["chs"]):
        channel["loc"][:3] = [*(0.18 * (layout.pos[k - k % 2, :2] - 0.5)), 0.05]
    data = np.random.default_rng(0).normal(size=(8, 40, 50))
    study = sc.from_mne([mne.EpochsArray(data, info)])
    bare = [name.replace(" ", "") for name in layout.names[:40]]
    theirs = mne.channels.read_ch_adjacency("neuromag306planar", bare)[0]
    assert_array_equal(study.adjacency.toarray(), theirs.toarray() != 0)
    assert sc.stats.cluster_test(data[..., 0], adjacency=study.adjacency).plot().images


def test_names_as_files_give_them_find_their_places(data_dir):
    raw = mne.io.read_raw(next((data_dir / "rest-eyes").glob("*.edf")))
    study = sc.from_mne([raw], picks=[name for name in raw.ch_names if name.endswith("-LE")])
    assert study.ch_names[study.positions[:, 1].argmin()] in ("EEG O1-LE", "EEG O2-LE")
    assert study.recordings[0].shape == (40, 19, 768)
    assert sc.from_mne([raw]).adjacency is None
