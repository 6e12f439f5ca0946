import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import joblib
import mne
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import spectral_confounds as sc
from spectral_confounds._core import reach_subject

from .subjects import NAMES, continuous, subject

BOTH = ["rest", "task"]


def cut(raw, preload):
    return mne.Epochs(raw, tmin=-0.5, tmax=3, reject={"eeg": 1.0}, preload=preload)


@pytest.fixture
def forms(tmp_path):
    """Lists of the same two subjects, as objects, lazy objects and paths."""
    epochs, raws = [subject(0), subject(1)], [continuous(0), continuous(1)]
    saved = [tmp_path / "a-epo.fif", tmp_path / "b-epo.fif.gz"]
    whole = [tmp_path / "a_raw.fif", tmp_path / "b_raw.fif"]
    for item, path in zip(epochs + raws, saved + whole, strict=True):
        item.save(path, fmt="double")
    return [
        [epochs, [mne.read_epochs(path, preload=False) for path in saved], saved],
        [raws, [mne.io.read_raw(path) for path in whole], pd.Series(whole, index=[1, 0])],
        [[cut(raw, True) for raw in raws], [cut(mne.io.read_raw(path), False) for path in whole]],
    ]


def assert_all_forms_agree(forms, backend):
    for same in forms:
        expected = sc.from_mne(same[0], conditions=BOTH).spectra().power
        for items in same:
            study = sc.from_mne(items, conditions=BOTH)
            with joblib.parallel_config(backend=backend):
                assert_array_equal(study.spectra(n_jobs=2).power, expected)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_objects_lazy_objects_and_paths_agree_in_workers(forms, backend):
    assert_all_forms_agree(forms, backend)


def test_objects_lazy_objects_and_paths_agree_on_a_cluster(forms):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, **options) as cluster, Client(cluster) as client:
        assert_all_forms_agree(forms, "dask")
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 8


def test_threads_read_the_right_trials_and_leave_the_log_level(tmp_path):
    subject(0).save(tmp_path / "a-epo.fif")
    lazy = mne.read_epochs(tmp_path / "a-epo.fif", preload=False)
    lazy.drop([1]).apply_baseline().rename_channels({"Oz": "O1"})
    expected = [lazy[label].get_data("eeg") for label in BOTH]
    study = sc.from_mne([lazy], conditions=BOTH)
    with mne.use_log_level("info"), ThreadPoolExecutor(4) as pool:
        for recordings in (study.recordings, pickle.loads(pickle.dumps(study.recordings))):
            for k, found in enumerate(pool.map(recordings.__getitem__, [0, 1] * 20)):
                assert_array_equal(found, expected[k % 2])
        assert mne.utils.logger.level == 20
    assert not lazy.preload


def test_a_worker_is_sent_one_subject_only():
    recordings = sc.from_mne([subject(k) for k in range(6)]).recordings
    assert len(pickle.dumps(reach_subject(recordings, 2))) < len(pickle.dumps(recordings)) / 4


@pytest.mark.parametrize(
    ("change", "aspect"),
    [
        (lambda epochs: epochs.drop([8]), "epochs"),
        (lambda epochs: epochs.resample(50), "filter"),
        (lambda epochs: epochs.shift_time(0.1), "times"),
        (lambda epochs: epochs.drop_channels("Oz"), "channels"),
        (lambda epochs: epochs.set_eeg_reference(), "reference"),
        (lambda epochs: epochs.apply_function(lambda x: -x), "samples"),
    ],
)
def test_a_change_after_gathering_is_named(change, aspect):
    study = sc.from_mne([epochs := subject(0)], conditions=BOTH)
    change(epochs)
    with pytest.raises(ValueError, match=rf"items\[0\] has changed .* in its {aspect}"):
        study.recordings[0]


@pytest.mark.parametrize("lazy", [False, True])
def test_a_file_that_is_replaced_cut_or_gone_is_named(tmp_path, lazy):
    subject(0).save(path := tmp_path / "a-epo.fif")
    items = [mne.read_epochs(path, preload=False) if lazy else path]
    study = sc.from_mne(items)
    subject(1).save(path, overwrite=True)
    with pytest.raises(ValueError, match=r"a-epo.fif\) has changed"):
        study.recordings[0]
    os.truncate(path, path.stat().st_size * 3 // 4)
    for read in (lambda: study.recordings[0], lambda: sc.from_mne(items)):
        with pytest.raises(ValueError, match=r"a-epo.fif\) cannot be read.*cut short"):
            read()
    if not (lazy and os.name == "nt"):  # Windows keeps open files
        path.unlink()
        with pytest.raises(FileNotFoundError, match=r"a-epo.fif"):
            study.recordings[0]


def test_an_object_with_a_pending_projector_equals_its_file(tmp_path):
    epochs = subject(0).set_eeg_reference(projection=True)
    before = epochs.get_data("eeg")
    epochs.save(tmp_path / "a-epo.fif", fmt="double")
    with pytest.warns(sc.SpectralWarning, match="They are applied here"):
        held = sc.from_mne([epochs], picks="Oz").recordings[0]
    assert_allclose(held[:, 0], before[:, 4] - before.mean(axis=1), atol=1e-15)
    assert_allclose(sc.from_mne([tmp_path / "a-epo.fif"], picks="Oz").recordings[0], held, 1e-5)
    assert_array_equal(epochs.get_data("eeg"), before)


def test_a_file_is_not_projected_a_second_time(tmp_path):
    epochs = subject(0).set_eeg_reference(projection=True).apply_proj().pick(["C3", "C4"])
    epochs.save(tmp_path / "a-epo.fif", fmt="double")
    assert_array_equal(sc.from_mne([tmp_path / "a-epo.fif"]).recordings[0], epochs.get_data())


def test_spectra_are_scipys_mean_over_trials_and_bad_channels_draw_no_warning():
    items = [subject(0), subject(1)]
    items[1].info["bads"] = ["C3"]
    spectra = sc.from_mne(items, conditions=BOTH).spectra(window=(0, 0.99))
    trials = items[1]["task"].get_data(NAMES)[..., 50:]
    freqs, power = signal.periodogram(trials, 100, "hann", detrend="linear")
    power[:, 1] = np.nan
    assert_allclose(spectra.freqs, freqs)
    assert_allclose(spectra.power[3], power.mean(axis=0))
    assert_allclose(spectra.n_averages[:, 0], np.array([3, 6, 3, 6]) * 18 / 35)
    with pytest.raises(ValueError, match=r"\.freqs and \.power"):
        sc.from_mne([items[0].compute_psd()]).spectra()


def test_spectra_name_a_broken_trial_or_leave_it_out():
    data = subject(0).get_data()
    data[4, 2, 7] = np.nan
    study = sc.from_mne([subject(1), mne.EpochsArray(data, subject(0).info, tmin=-0.5)])
    with pytest.warns(sc.SpectralWarning, match=r"recordings\[1\]: channel 2: data\[4\]"):
        assert np.isnan(study.spectra().power[1, 2]).all()
    with pytest.warns(sc.SpectralWarning, match="leaves it out"):
        assert study.spectra(skip_nan=True).n_segments[1].tolist() == [9, 9, 8, 9, 9]


def test_from_edf_files_to_the_fall_of_mu(data_dir):
    def epochs(number):
        runs = sorted((data_dir / "movement").glob(f"S{number:03d}*.edf"))
        raw = mne.concatenate_raws([mne.io.read_raw(path) for path in runs])
        return mne.Epochs(raw, event_id=["right"], tmin=-2, tmax=4, baseline=None)

    study = sc.from_mne({k: epochs(k) for k in range(2, 8)}, conditions="right", picks="C3")
    assert (study.design, study.notes, len(study.recordings)) == (None, (), 6)
    before, after = (study.spectra(window=window) for window in [(-2, 0), (1, 3)])
    mu = (before.freqs >= 8) & (before.freqs <= 13)
    assert np.log10(after.power[..., mu].sum(-1) / before.power[..., mu].sum(-1)).mean() < -0.05
