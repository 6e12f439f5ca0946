import dataclasses
import pickle
import sys

import mne
import numpy as np
import pytest
from scipy import signal, stats

import spectral_confounds as sc
from spectral_confounds.freqslide.drift import alpha_components, compare_components
from spectral_confounds.freqslide.drift._dipoles import check_head_model, fit_dipoles
from spectral_confounds.freqslide.drift._peak_rule import reliable_peak
from spectral_confounds.simulate import Source, session

BAND = (8, 13)
SOURCES = {
    "power": Source(10.5, 20, power_drift=5, position=(0.03, -0.05, 0.02)),
    "frequency": Source(11, 20, frequency_drift=-1, position=(-0.03, -0.05, 0.02)),
    "mixed": Source(9.5, 20, frequency_drift=-1, power_drift=5, position=(0.04, 0.01, 0.05)),
}


@pytest.fixture(scope="module")
def simulated():
    return session(300, list(SOURCES.values()), n_channels=24, sfreq=128, duration=2, rng=0)


def separate(simulated, data=None, **options):
    options = {"positions": simulated.positions, "n_components": 6, "rng": 0, **options}
    return alpha_components(simulated.data if data is None else data, 128, BAND, **options)


@pytest.fixture(scope="module")
def components(simulated):
    return separate(simulated)


def test_sources_come_back_in_their_class_and_place(simulated, components):
    assert sorted(components.kind[components.kept]) == sorted(SOURCES)
    for (kind, source), pattern in zip(SOURCES.items(), simulated.patterns, strict=True):
        (k,) = np.flatnonzero(components.kind == kind)
        assert np.linalg.norm(components.dipoles[k] - source.position) < 0.015
        assert abs(np.corrcoef(components.patterns[k], pattern)[0, 1]) > 0.95
        assert components.peak_frequency[k] == pytest.approx(source.frequency, abs=0.3)
    np.testing.assert_allclose(components.filters @ components.patterns.T, np.eye(6), atol=1e-9)
    assert pickle.loads(pickle.dumps(components)).to_table()["kept"].sum() == 3
    assert len(components.plot().get_legend().texts) == 4


def test_volts_offsets_a_flat_channel_and_a_nan_trial_are_handled(simulated):
    data = simulated.data * 1e-6 + 0.06
    data[:, 5], data[9, 2, 0] = 0.0, np.nan
    with pytest.warns(sc.SpectralWarning, match=r"1 channel\(s\) and 1 trial") as caught:
        found = separate(simulated, data)
    assert len(caught) == 1
    assert sorted(found.kind[found.kept]) == sorted(SOURCES)
    assert np.isnan(found.patterns[:, 5]).all()
    assert 10 not in found.trends.power.order


def test_the_range_can_stop_below_a_low_pass_filter(simulated):
    data = signal.sosfiltfilt(signal.butter(8, 30, fs=128, output="sos"), simulated.data[:20])
    with pytest.warns(sc.SpectralWarning, match="roll-off"):
        separate(simulated, data, n_components=2)
    found = separate(simulated, data, n_components=2, freq_range=(2, 24))
    assert found.trends.exponent.values.mean() == pytest.approx(1.2, abs=0.2)


def test_steady_sines_are_separated(simulated):
    sines = [sc.simulate.sines((60, 256), 128, f, frequency_sd=0.3, rng=f) for f in (9, 10, 11)]
    data = np.einsum("sc,snt->nct", simulated.patterns, sines)
    data += sc.simulate.colored_noise(data.shape, 128, 1.0, offset=-3, rng=0)
    found = separate(simulated, data, n_components=3)
    assert np.abs(np.corrcoef(simulated.patterns, found.patterns)[:3, 3:]).max(axis=1).min() > 0.99


def test_maps_that_no_dipole_in_the_brain_explains_are_rejected(simulated):
    positions = simulated.positions
    one_electrode = np.eye(24)
    speckled = np.random.default_rng(0).normal(size=24)
    sphere = check_head_model(None, None, positions)
    _, residual, inside = fit_dipoles(np.vstack([one_electrode, speckled]), positions, sphere, None)
    assert not inside[:-1].any()
    assert residual[-1] > 0.15


def test_the_search_reaches_the_dipole_of_an_exact_map(simulated, mne_dipole_maps):
    positions = simulated.positions
    sphere = check_head_model(None, None, positions)
    rng = np.random.default_rng(0)
    places = rng.uniform((-0.04, -0.04, 0.01), (0.04, 0.04, 0.05), (6, 3))
    axes = stats.uniform_direction(3).rvs(6, random_state=rng)
    maps = mne_dipole_maps(positions, places, axes, sphere)
    dipoles, residual, inside = fit_dipoles(maps, positions, sphere, None)
    np.testing.assert_allclose(dipoles, places, atol=2e-5)
    assert residual.max() < 1e-6
    assert inside.all()


def test_a_bem_with_its_own_coordinates(simulated):
    shift = mne.transforms.translation(0.01, -0.02, 0.03)
    ball = mne.surface._get_ico_surface(2)
    shells = [{**ball, "rr": 1000 * (r * ball["rr"] + shift[:3, 3])} for r in (0.09, 0.085, 0.078)]
    fiff = mne.io.constants.FIFF
    ids = [fiff.FIFFV_BEM_SURF_ID_HEAD, fiff.FIFFV_BEM_SURF_ID_SKULL, fiff.FIFFV_BEM_SURF_ID_BRAIN]
    with mne.use_log_level("error"):
        bem = mne.make_bem_solution(mne.bem._surfaces_to_bem(shells, ids, [0.3, 0.006, 0.3]))
    trans = mne.transforms.Transform("mri", "head", np.linalg.inv(shift))
    maps = np.array([simulated.patterns[0], np.eye(24)[3]])
    dipoles, _, inside = fit_dipoles(maps, simulated.positions, bem, trans)
    assert np.linalg.norm(dipoles[0] - simulated.dipoles[0]) < 0.015
    assert inside.tolist() == [True, False]
    with pytest.raises(ValueError, match="needs trans"):
        separate(simulated, head_model=bem)


def test_the_peak_rule():
    freqs = np.arange(1, 40.1, 0.25)

    def peak(*bumps):
        added = sum(h * np.exp(-0.5 * ((freqs - f) / 0.6) ** 2) for f, h in bumps)
        return reliable_peak(freqs, 1 / freqs + added, BAND, 100)

    assert peak((10.25, 0.5)) == 10.25
    assert peak((9, 0.3), (12, 0.6)) == 12
    for none in ([(10, 0.03)], [(9, 0.55), (12, 0.6)], [(6, 1.0)]):
        assert np.isnan(peak(*none))
    notched = (1 / freqs + 0.2 * np.exp(-((freqs - 10) ** 2))) * np.where(
        abs(freqs - 25) < 2, 1e-4, 1
    )
    assert np.isnan(reliable_peak(freqs, notched, BAND, 100))
    assert reliable_peak(freqs, notched, BAND, 100, abs(freqs - 25) >= 2) == 10


@pytest.mark.parametrize("exponent", [0, 0.5, 1, 2])
def test_noise_has_no_peak(exponent):
    noise = sc.simulate.colored_noise((40, 100, 128), 128, exponent, rng=0)
    spectra = sc.aperiodic.power_spectrum(noise, 128, taper="hamming", pad_to=4).mean()
    peaks = [reliable_peak(spectra.freqs[4:161], power[4:161], BAND, 40) for power in spectra.power]
    assert np.isnan(peaks).sum() >= 95


def test_group_tests_match_scipy(components):
    shifts = np.random.default_rng(0).normal(0, 0.3, (4, 6))
    group = [
        dataclasses.replace(components, peak_frequency=components.peak_frequency + shift)
        for shift in shifts
    ]
    result = compare_components(group, rng=0)
    table, tests = result.to_table(), result.peak_tests
    assert table["subject"].tolist() == np.repeat(range(4), 3).tolist()
    peaks = [table["peak_frequency"][table["kind"] == kind] for kind in ("mixed", "power")]
    assert (tests["a"][1], tests["b"][1]) == ("power", "mixed")
    assert (tests["statistic"][1], tests["pvalue"][1]) == pytest.approx(stats.ttest_ind(*peaks)[:2])
    assert -np.pi / 2 < result.rayleigh.estimate < 0
    assert (
        result.frequency_interval[0] < result.frequency.estimate < result.frequency_interval[1] < 0
    )
    by_sign = compare_components(group, classify="sign", rng=0).components
    both = (table["power_z"] > 0) & (table["frequency_z"] < 0)
    np.testing.assert_array_equal(by_sign["kind"] == "mixed", both)


def test_the_papers_classes_have_a_direction_and_the_debiased_ones_do_not_leak():
    steady = {"amplitude": 12, "frequency_sd": 0.2}
    places = [(0.03, -0.05, 0.02), (-0.03, -0.05, 0.02), (0.04, 0, 0.045), (-0.04, 0, 0.045)]
    drifts = [
        {"frequency": 9.0, "power_drift": 8},  # sliding follows it down from the band's centre
        {"frequency": 12.2, "frequency_drift": -1.2},  # it climbs the filter's flank
        {"frequency": 10.5, "frequency_drift": -1, "power_drift": 6},
        {"frequency": 10.5, "frequency_drift": 1, "power_drift": -6},
    ]
    sources = [Source(**d, **steady, position=p) for d, p in zip(drifts, places, strict=True)]
    eeg = session(300, sources, n_channels=16, sfreq=100, duration=2, rng=0)
    found = alpha_components(
        eeg.data, 100, BAND, positions=eeg.positions, n_components=5, n_resamples=500, rng=0
    )
    planted = np.abs(np.corrcoef(eeg.patterns, found.patterns[found.kept])[:4, 4:]).argmax(axis=1)

    def kinds(classify):
        return compare_components([found], classify=classify).components["kind"][planted].tolist()

    assert kinds("significance") == ["mixed"] * 4
    assert kinds("direction") == ["mixed", "mixed", "mixed", "neither"]
    assert kinds("debiased") == ["power", "frequency", "mixed", "neither"]


def test_bad_input_says_what_to_do(simulated, monkeypatch):
    data, missing = simulated.data[:30], simulated.positions.copy()
    missing[7] = np.nan
    with pytest.raises(ValueError, match="n_components=24 or fewer"):
        separate(simulated, data, n_components=25)
    with pytest.raises(ValueError, match="rank 23"):
        separate(simulated, (data - data.mean(axis=1, keepdims=True)).astype("f4"), n_components=24)
    with pytest.raises(ValueError, match=r"positions\[7\] is missing"):
        separate(simulated, data, positions=missing)
    with pytest.raises(ValueError, match="more trials"):
        separate(simulated, data[:10], n_components=24)
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(ImportError, match=r"spectral-confounds\[mne\]"):
        separate(simulated, data)


@pytest.mark.parametrize(
    ("name", "sites"), [("visual_task", ("P", "O", "C")), ("motor_session", ("C", "FC"))]
)
def test_real_recordings_have_alpha_components(request, name, sites):
    epochs = request.getfixturevalue(name)
    found = alpha_components(
        epochs.get_data(),
        epochs.info["sfreq"],
        BAND,
        positions=[channel["loc"][:3] for channel in epochs.info["chs"]],
        tmin=epochs.tmin,
        window=(-1, 0),
        rng=0,
    )
    assert found.kept.sum() >= 2
    in_band = found.power[:, (found.freqs >= 8) & (found.freqs <= 13)]
    clearest = (in_band.max(axis=1) / found.power[:, found.freqs == 6][:, 0]).argmax()
    assert found.in_brain[clearest]
    assert epochs.ch_names[found.patterns[clearest].argmax()].startswith(sites)
