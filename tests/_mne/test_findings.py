import pickle
import shutil

import mne
import pytest

import spectral_confounds as sc

from .subjects import continuous, subject, with_alpha


def finding(items, **options):
    with pytest.warns(sc.SpectralWarning) as caught:
        study = sc.from_mne(items, **options)
    assert [str(each.message) for each in caught] == [" ".join(study.notes)]
    return " ".join(study.notes)


def projected(epochs):
    return epochs.add_proj(mne.compute_proj_epochs(epochs, n_eeg=2)).apply_proj()


def with_mains(epochs, frequency):
    epochs.info["line_freq"] = frequency
    return epochs


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda e: e.filter(None, 30), "0 to 30 Hz in items[2]"),
        (lambda e: e.set_eeg_reference(["Cz"]), "re-referenced in items[2]"),
        (lambda e: e.set_eeg_reference(projection=True).apply_proj(), "a projector in items[2]"),
        (projected, "projectors: none in items[0], items[1]; 2 in items[2]"),
        (lambda e: with_mains(e, 60), "50 Hz in items[0]; 60 Hz in items[2]"),
        (
            lambda e: mne.preprocessing.compute_current_source_density(
                e.set_montage("biosemi64"), sphere=(0, 0, 0.04, 0.09)
            ),
            "csd in items[2]",
        ),
    ],
)
def test_a_recording_that_was_made_differently_is_named(change, words):
    assert words in finding([with_mains(subject(0), 50), subject(1), change(subject(2))])
    assert sc.from_mne([change(subject(0)), change(subject(1))]).notes == ()


def test_meg_compensation_and_maxwell_filters_are_compared():
    def meg(seed, grade=0, history=()):
        info = mne.create_info(["a", "b"], 100, "mag")
        for channel in info["chs"]:
            channel["coil_type"] = 5001 + (grade << 16)
        with info._unlock():
            info["proc_history"] = list(history)
        return mne.EpochsArray(subject(seed).get_data()[:, :2], info)

    assert "grade 3 in items[1]" in finding([meg(0), meg(1, grade=3)])
    sss = {"max_info": {"sss_info": {"in_order": 8}, "max_st": {}}}
    assert "none in items[0]; SSS in items[1]" in finding([meg(0), meg(1, history=[sss])])


def test_spectra_from_other_methods_are_named():
    welch = subject(1).compute_psd("welch", n_fft=150)
    assert "welch in items[1]" in finding([subject(0).compute_psd(), welch])


def test_a_raws_pending_projector_is_named_and_not_applied():
    raw = continuous(0).set_eeg_reference(projection=True)
    with pytest.warns(sc.SpectralWarning, match="not used here"):
        assert (sc.from_mne([raw]).recordings[0][0] == raw.get_data()[:, :300]).all()


def test_conditions_that_share_epochs_or_stretches_are_named():
    assert "share epochs: 3 in items[0]" in finding([subject(0)], conditions=["task", "a"])
    raw = continuous(0)
    raw.annotations.append(5, 3, "eyes")
    assert "share epochs: 1 in items[0]" in finding([raw], conditions=["rest", "eyes"])


def test_epochs_across_a_boundary_are_counted():
    raw = continuous(0).set_annotations(mne.Annotations([4.5, 9, 13], 0, "boundary"))
    assert "were joined: 2 in items[0]" in finding([mne.make_fixed_length_epochs(raw, 3)])


def test_copied_missorted_and_mispaired_files_are_named(tmp_path):
    paths = {k: tmp_path / f"sub-{k}_epo.fif" for k in (1, 2, 10)}
    for k, path in paths.items():
        subject(k).save(path)
    study = sc.from_mne(list(paths.values()))
    assert list(study.table["source"]) == [str(path) for path in paths.values()]
    assert "(sub-10_epo.fif) comes before" in finding(sorted(paths.values()))
    assert "those of sub-1 and sub-2" in finding([{"a": paths[1], "b": paths[2]}])
    shutil.copy(paths[1], paths[10])
    assert "items[1] (sub-1_epo.fif) = items[10] (sub-10_epo.fif)" in finding(paths)
    assert "items[0] = items[1] (sub-2_epo.fif)" in finding([subject(2), paths[2]])


def test_findings_reach_reports_by_every_route():
    items = [with_alpha(k) for k in range(6)]
    items[2].set_eeg_reference([])
    items[2].filter(None, 55)
    with pytest.warns(sc.SpectralWarning):
        study = pickle.loads(pickle.dumps(sc.from_mne(items, conditions=["rest", "task"])))
    assert "filtered differently" in study.notes[0]
    assert study.design.notes == study.notes
    from_table = sc.stats.design(study.table["condition"][2:], subject=study.table["subject"][2:])
    assert from_table.notes == study.notes
    own = sc.stats.design(["a", "b"] * 5)
    with pytest.warns(sc.SpectralWarning, match="filtered differently"):
        report = sc.freqslide.check_effect(study.recordings[2:], own, 128, (8, 12))
    assert study.notes[0] in report.notes
    with pytest.warns(sc.SpectralWarning, match="filtered differently"):
        study.spectra()
