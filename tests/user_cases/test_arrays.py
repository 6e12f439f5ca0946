"""The array itself."""

import itertools

import mne
import numpy as np
import pytest

from . import inputs
from .case import (
    CHANNEL_AXIS,
    EPOCHS,
    GROUP,
    MAPS,
    OBSERVATIONS,
    PICTURE,
    RECORDINGS,
    SERIES,
    SPECTRA,
    each_array,
    one_warning,
)
from .results import assert_same, take_channels
from .table import POSITIONS, over


@over(1, each=lambda case: case.variants(1e-15, 1e6))
def test_the_unit_changes_only_what_carries_it(case, item):
    unit = item**2 if case.kind in (SPECTRA, MAPS) else item
    found = case.run(**case.changed(lambda values: values * unit))
    assert_same(case.in_unit(found, 1 / unit), case.reference, case.tolerance)


@over(2, each=lambda case: case.variants("int16 Fortran read-only memmap", "float32", "list"))
def test_any_array_gives_the_float64_result(case, item, tmp_path):
    paths = (tmp_path / f"{count}.npy" for count in itertools.count())

    def convert(values):
        if item == "list":
            return values.tolist()
        if np.iscomplexobj(values):
            narrow = values.astype(np.complex64)
        else:
            narrow = values.astype(item.split()[0])
        if item == "float32":
            return narrow
        np.save(path := next(paths), np.asfortranarray(narrow))
        return np.load(path, mmap_mode="r")

    assert_same(case.run(**case.changed(convert)), case.reference, case.tolerance)


@over(3, "offset")
def test_an_offset_changes_nothing(case):
    moved = case.changed(lambda values: values + 3000 * values.std())  # 60 mV under 20 µV
    assert_same(case.run(**moved), case.reference, max(case.tolerance, 1e-7))


@over(3, "drift")
def test_a_drift_is_removed_or_kept_as_published(case):
    moved = case.changed(lambda x: x + x.std() * np.linspace(0, 5, x.shape[-1]))
    expected, options = case.reference, {}
    if case.name.startswith("aperiodic") and not case.takes("taper", "factors"):
        kept = case.run(**moved)[case.answer]
        assert not np.allclose(kept, expected[case.answer], rtol=1e-3)
        options = {"detrend": "linear"}
        expected = case.run(**options)
    assert_same(case.run(**moved, **options), expected, max(case.tolerance, 1e-7))


# Where one bad value goes: channel 1, at a place that each analysis uses.
SPOT = {SERIES: (1, 300), EPOCHS: (2, 1, 300), SPECTRA: (1, slice(10, 21)), MAPS: (1, 5, 44)}
SPOT |= {OBSERVATIONS: (2, 1)}


SUBJECT = r"^(group|group_a|recordings|conditions\['a'\])\[1\]: "


def spoil(values, kind, fault):
    values = values.copy()
    if fault == "flat":
        np.moveaxis(values, CHANNEL_AXIS[kind], 0)[1] = 0.0
    elif fault == "masked":
        values = np.ma.masked_array(values)
        values[SPOT[kind]] = np.ma.masked
        return list(values)  # NumPy drops the masks of a list
    else:
        values[SPOT[kind]] = float(fault)
    return values


def is_batch(case):
    return case.kind in SPOT and not (case.kind == SPECTRA and case.takes("design"))


@over(4, where=lambda c: c.kind == SPECTRA and not is_batch(c), each=lambda c: ["nan", "flat"])
def test_a_bad_spectrum_costs_only_its_subject(case, item):
    bad = case.inputs["power"].copy()
    bad[1, ..., 15 if item == "nan" else slice(None)] = np.nan if item == "nan" else 0.0
    found = one_warning(lambda: case.run(power=bad), r"power\[1[],]")
    if ".map_" in case.name:
        assert (found["n_subjects"] == case.reference["n_subjects"] - 1).all()
    else:
        expected = np.r_[np.nan, case.reference[case.answer][1:]]
        # A corrected value leans a little on the group's typical shapes; a usual one does not.
        rtol = 0.01 if "compare" in case.name else 1e-9
        np.testing.assert_allclose(found[case.answer], expected, rtol=rtol)


@over(4, "channels", is_batch, lambda c: c.variants("nan", "flat", "inf", "masked"))
def test_a_bad_series_is_nan_and_spoils_no_other(case, item):
    bad = case.changed(lambda values: spoil(values, case.kind, item))
    named = {
        EPOCHS: r"epochs\[0, 1\]" if item == "flat" else r"epochs\[2, 1\]",
        OBSERVATIONS: r"\[(2, |:, )?1\]",
    }
    found = one_warning(lambda: case.run(**bad), named.get(case.kind, r"\w\[1[],]"))
    good = [take_channels(arrays, [0, 2]) for arrays in (found, case.reference)]
    assert_same(*good, case.tolerance)

    spoiled, before = take_channels(found, 1), take_channels(case.reference, 1)
    if case.name.endswith("debiased_sliding") and item != "flat":
        assert np.isnan(spoiled[case.answer]).tolist() == [False, True]  # only its own window
    elif case.name.endswith("apply_baseline") and item != "flat":
        assert np.argwhere(np.isnan(spoiled[case.answer])).tolist() == [[5, 44]]
    else:
        assert np.isnan(spoiled[case.answer]).all()
    for name, array in spoiled.items():
        if array.dtype.kind == "f" and array.shape == before[name].shape:
            # What is not NaN is untouched, or is the bad input handed back.
            same = np.isclose(array, before[name], rtol=case.tolerance, atol=0)
            assert (same | ~np.isfinite(array) | (array == 0)).all(), name


def second_subject(arguments):
    first = next(iter(arguments.values()))
    return (first["a"] if isinstance(first, dict) else first)[1]


@over(4, "gap", lambda case: case.kind in RECORDINGS and not case.takes("ica_band"))
def test_a_run_of_zeros_is_not_crossed_in_silence(case):
    padded = case.changed(np.copy)
    values = second_subject(padded) if case.kind == GROUP else next(iter(padded.values()))
    values[1, ..., 280:360] = 0.0
    named = r"(channel 0: )?\w+\[1(, 0)?\] holds one value for 80 samples"
    found = one_warning(lambda: case.run(**padded), SUBJECT * (case.kind == GROUP) + named)
    assert np.isfinite(found[case.answer]).all()


@over(4, where=lambda c: c.name == "stats.cluster_test")
def test_a_bad_point_joins_no_cluster(case):
    bad = spoil(case.inputs["a"], OBSERVATIONS, "nan")
    found = one_warning(lambda: case.call(a=bad), r"statistic\[1\] \(1 of 3")
    np.testing.assert_allclose(found.statistic, case.result.statistic * [1, np.nan, 1])
    assert (case.result.labels[1], found.labels[1]) == (1, 0)


@over(4, where=lambda c: c.kind == GROUP, each=lambda c: ["nan", "flat"])
def test_a_bad_trial_costs_only_its_subject(case, item):
    bad = case.changed(np.copy)
    subject = second_subject(bad)
    subject[2, ..., slice(None) if item == "flat" else 300] = 7.0 if item == "flat" else np.nan
    found = one_warning(lambda: case.run(**bad), SUBJECT + r"(channel 0: )?\w+\[2(, 0)?\]")
    if ".map_" in case.name:  # it holds no subject's values, only how many count
        assert (found["n_subjects"] == case.reference["n_subjects"] - 1).all()
        return
    expected = case.reference[case.answer].copy()
    expected[1] = np.nan
    np.testing.assert_allclose(found[case.answer], expected, rtol=1e-9)


@over(4, where=lambda c: c.name in ("freqslide.ssd", "freqslide.drift.alpha_components"))
def test_spatial_filters_leave_out_what_is_broken(case):
    bad = case.inputs["epochs"].copy()
    bad[:, 1], bad[0, 2, 9] = 7.0, np.nan
    found = one_warning(lambda: case.run(epochs=bad), r"epochs\[0, 1\].*1 channel.* 1 trial")
    rest = {"epochs": np.delete(bad[1:], 1, axis=1)}
    if case.takes("positions"):
        rest["positions"] = np.delete(case.options["positions"], 1, axis=0)
    assert not found["filters"][:, 1].any()
    expected = case.run(**rest)["filters"]
    np.testing.assert_allclose(np.delete(found["filters"], 1, axis=1), expected, atol=1e-6)


@over(4, where=lambda c: c.name == "aperiodic.segment_coupling")
def test_a_bad_segment_spoils_the_correlation_but_no_other_segment(case):
    bad = case.inputs["data"].copy()
    bad[1, 300] = np.nan
    found = one_warning(lambda: case.run(data=bad), r"data\[1\] is flat .* between 2 and 4 s")
    assert np.isnan(found["tau"])
    np.testing.assert_allclose(np.delete(found["power"], 3), np.delete(case.reference["power"], 3))


@over(4, where=lambda c: c.kind == PICTURE)
def test_a_picture_leaves_a_gap(case):
    bad = case.changed(np.copy)
    (values,) = bad.values()
    values[(1,) * values.ndim] = np.nan
    drawn, before = case.run(**bad)[case.answer], case.reference[case.answer]
    if case.takes("positions"):  # the map is drawn from the other channels
        rest = {"values": np.delete(values, 1), "positions": np.delete(POSITIONS, 1, axis=0)}
        np.testing.assert_array_equal(drawn, case.run(**rest)[case.answer])
        return
    gap = np.isnan(drawn)
    assert gap.sum() == 1
    np.testing.assert_array_equal(drawn[~gap], before[~gap])


@over(5, each=lambda case: ["Epochs", "Raw"])
def test_an_mne_object_is_told_what_to_pass(case, item):
    info, data = mne.create_info(3, inputs.SFREQ, "eeg"), inputs.epochs()
    with mne.use_log_level("error"):
        wrong = mne.EpochsArray(data, info) if item == "Epochs" else mne.io.RawArray(data[0], info)
    as_each_array = case.changed(lambda _: wrong)
    as_the_argument = dict.fromkeys(case.inputs, wrong)
    for arguments in (as_each_array, as_the_argument):
        with pytest.raises(TypeError, match=rf"MNE-Python {item}.*get_data\(\)"):
            case.call(**arguments)


@over(5, "transposed", lambda case: case.kind != OBSERVATIONS)
def test_time_on_the_first_axis_is_refused(case):
    remedy = "[Tt]ranspose" if case.kind in RECORDINGS else "order of the axes"
    with pytest.raises(ValueError, match=remedy):
        case.call(**case.changed(np.transpose))


@over(17, "loop", lambda case: case.kind in CHANNEL_AXIS)
def test_a_batch_equals_a_loop(case):
    for channel in range(inputs.N_CHANNELS):
        alone = each_array(lambda x, k=channel: x.take(k, CHANNEL_AXIS[case.kind]), case.inputs)
        assert_same(case.run(**alone), take_channels(case.reference, channel), case.tolerance)


@over(17, where=lambda case: case.takes("n_jobs"))
def test_workers_change_nothing(case, monkeypatch):
    # One series a chunk, so that these small inputs are in fact shared out.
    monkeypatch.setattr("spectral_confounds._core._series._CHUNK_SAMPLES", 1)
    monkeypatch.setattr("spectral_confounds.aperiodic._fits._run._CHUNK_BINS", 1)
    assert_same(case.run(n_jobs=2), case.reference, 1e-9)
