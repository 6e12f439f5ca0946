"""`compare_spectra`, on spectra whose changes are known and on real studies."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spectral_confounds as sc

FREQS = np.arange(1, 101) / 2
N = 24
STATE = np.tile(["rest", "task"], N)
B = (STATE == "task")[:, np.newaxis].astype(float)
PAIRED = sc.stats.design(STATE, subject=np.arange(2 * N) // 2)
compare = partial(sc.aperiodic.compare_spectra, FREQS, design=PAIRED, rng=0)


def bell(centre, sd):
    return np.exp(-0.5 * ((FREQS - centre) / sd) ** 2)


def study(*, level=1, tilt=0, alpha=1, shift=0, width=1, added=0, gain=1, paired=True, seed=0):
    """The background turns about 1 Hz, and a wider alpha keeps its power."""
    rng = np.random.default_rng(seed)
    traits = rng.standard_normal((4, 2 * N, 1))
    traits = traits[:, ::2].repeat(2, axis=1) if paired else traits
    background = 20 * level * FREQS ** -(1.3 + 0.1 * traits[0] + tilt) + added
    rhythm = alpha * 6 * np.exp(0.3 * traits[1]) * bell(10 + 0.5 * traits[2] + shift, width) / width
    power = gain * np.exp(0.2 * traits[3]) * (background + rhythm + 0.4 * bell(20, 2.5))
    return power * rng.gamma(60, 1 / 60, power.shape)


@pytest.mark.parametrize(
    ("change", "sizes"),
    [
        ({}, {}),
        ({"level": 1 + B}, {"offset": np.log10(2)}),
        ({"gain": 1 + B}, {"offset": np.log10(2)}),
        ({"tilt": 0.2 * B}, {"exponent": 0.2}),
        ({"alpha": 1 - B / 2}, {"alpha power": -2.2}),
        ({"shift": 0.5 * B}, {"alpha frequency": 0.5}),
        ({"width": 1 + 0.3 * B}, {"alpha width": 0.3 * 2.355}),
        ({"added": 3 * B * bell(6, 0.8)}, {"theta power": 3.0}),
        ({"added": 0.4 * B / (1 + (25 / FREQS) ** 3)}, {"muscle": 3.9}),
        ({"tilt": -0.2 * B, "shift": -0.5 * B}, {"exponent": -0.2, "alpha frequency": -0.5}),
    ],
    ids=lambda value: " ".join(value),
)
def test_exactly_the_changed_terms_are_named_at_their_size(change, sizes):
    results = [compare(study(**change, seed=seed), n_resamples=20) for seed in range(3)]
    assert sum(set(result.changed) == set(sizes) for result in results) >= 2
    for name, size in sizes.items():
        found = np.mean([result.contrasts[name].estimate for result in results])
        assert found == pytest.approx(size, rel=0.2)


def test_a_knee_is_a_bend():
    result = compare(study(level=1 / (1 + B * (4 / FREQS) ** 2)))
    assert {"bend", "exponent"} <= set(result.changed)
    assert result.contrasts["bend"].estimate > 0.5


def test_groups_differ_in_frequency_and_a_rhythm_may_be_in_one_only():
    power = study(shift=-B, added=4 * B * bell(5.5, 0.7), paired=False)
    result = compare(power, design=sc.stats.design(STATE))
    assert set(result.changed) == {"theta power", "alpha frequency"}
    assert np.isnan(result.contrasts["theta frequency"].estimate)
    assert result.contrasts["alpha frequency"].estimate == pytest.approx(-1, abs=0.35)


def test_a_gain_gives_both_readings_and_an_assumption_picks_one():
    power = study(gain=1 + B)
    both = compare(power)
    assert both.contrasts["alpha power"].estimate > 2
    assert both.contrasts["alpha power if it scales"].estimate == pytest.approx(0, abs=0.3)
    assert "depends on an assumption" in " ".join(both.sentences)
    assert "alpha power" in compare(power, assume="adds").changed


def test_the_table_is_holms_correction_of_the_terms_and_the_effect_is_scipys():
    power = study(alpha=1 - 0.1 * B, shift=0.08 * B)
    result = compare(power, assume="adds")
    table = pd.DataFrame(result.to_table())
    assert list(table)[:6] == ["term", "rhythm", "estimate", "low", "high", "pvalue"]
    assert table.rhythm.isna().tolist() == table.term.isin(["offset", "exponent"]).tolist()
    # The bend, muscle and a theta are tested too, though they have no row.
    plain = np.array([result.contrasts[name].pvalue for name in table.name])
    assert table.pvalue[plain.argmin()] == pytest.approx((len(table) + 3) * plain.min())

    decibels = 10 * np.log10(power[:, np.isin(FREQS, result.freqs)])
    test = stats.ttest_rel(decibels[1::2], decibels[::2])
    np.testing.assert_allclose([result.effect.low, result.effect.high], test.confidence_interval())
    np.testing.assert_allclose(result.clusters.statistic, test.statistic)
    values = result.values["alpha frequency"]
    assert np.mean(values[1::2] - values[::2]) == pytest.approx(table.estimate[3])


def test_the_sentences_give_direction_and_size():
    result = compare(study(alpha=1 - B / 2, shift=0.5 * B))
    assert result.sentences[0].startswith('Spectra, "task" against "rest": a change in alpha')
    assert result.sentences[1].startswith("Alpha (10.")
    assert " dB smaller and 0." in result.sentences[1]
    assert result.sentences[1].endswith(" Hz faster.")
    assert result.sentences[2].startswith("The exponent does not differ (-0.")


def test_each_term_gets_its_own_channels():
    changes = [{"tilt": 0.3 * B}] * 3 + [{}] * 2 + [{"alpha": 1 + B}] * 3
    power = np.stack([study(**change, seed=k) for k, change in enumerate(changes)], axis=1)
    power[3, 0] = np.nan
    options = {"adjacency": np.eye(8, k=1), "ch_names": list("ABCDEFGH")}
    result = compare(power, **options)
    assert set(result.changed) == {"exponent", "alpha power"}
    assert result.maps["exponent"].significant().tolist() == [True] * 3 + [False] * 5
    assert "larger at 3 of 8 channels (F, G, H)" in " ".join(result.sentences)
    assert result.effect.estimate.shape == (8, result.freqs.size)
    assert result.values["exponent"].shape == (2 * N, 8)
    assert sum("marked" in ax.get_title() for ax in result.plot().axes) == 2
    with pytest.warns(sc.SpectralWarning, match="Raise n_resamples"):
        compare(power, **options, n_resamples=50)
    with pytest.raises(ValueError, match="adjacency is None"):
        compare(power, ch_names=options["ch_names"])


def test_the_result_travels_repeats_itself_and_saves(tmp_path):
    result = pickle.loads(pickle.dumps(compare(study(alpha=1 + B))))
    assert result.sensitivity().verdict.tolist() == ["alpha power"] * 6
    result.save(tmp_path / "change.html")
    page = (tmp_path / "change.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Alpha power", "Holm", "data:image/png"))


def test_the_default_range_avoids_a_shared_roll_off():
    result = compare(study(tilt=0.2 * B, gain=1 / (1 + (FREQS / 32) ** 16)))
    assert result.freqs[-1] < 32
    assert result.changed == ("exponent",)


def test_a_subject_in_another_unit_is_left_out():
    power = study(alpha=1 + B)
    power[7] *= 1e12
    with pytest.warns(sc.SpectralWarning, match="recordings 6, 7"):
        result = compare(power)
    assert result.changed == ("alpha power",)
    assert result.to_table()["n_subjects"][0] == N - 1


@pytest.mark.parametrize(
    ("folder", "rises"), [("propofol", "exponent"), ("children", "alpha power")]
)
def test_real_studies_show_their_known_change(data_dir, folder, rises):
    freqs, first, second = np.load(data_dir / folder / "spectra.npz").values()
    rows = np.arange(2 * len(first))
    design = sc.stats.design(rows >= len(first), subject=rows % len(first))
    result = sc.aperiodic.compare_spectra(freqs, np.vstack([first, second]), design, rng=0)
    assert rises in result.changed
    assert result.contrasts[rises].estimate > 0.5


def test_one_patients_exponent_rises_through_an_induction_with_gaps(data_dir):
    saved = np.load(data_dir / "propofol" / "induction.npz")
    timing = {"tmin": float(saved["tmin"]), "length": 1.0, "step": 1.0}
    with pytest.warns(sc.SpectralWarning, match="60 of 365 windows"):
        windows = sc.aperiodic.spectrogram(saved["eeg"], float(saved["sfreq"]), **timing)
    design = sc.stats.design(windows.times > 0, time=windows.times)
    with pytest.warns(sc.SpectralWarning, match="too short for its own slow changes"):
        result = sc.aperiodic.compare_spectra(windows.freqs, windows.power, design, rng=0)
    assert result.sentences[0].startswith("In this person")
    assert "exponent" in result.changed
    exponent = result.values["exponent"]
    assert np.nanmedian(exponent[windows.times < -60]) == pytest.approx(1.1, abs=0.3)
    assert np.nanmedian(exponent[windows.times > 0]) == pytest.approx(2.2, abs=0.4)
    assert np.nanmax(np.abs(result.values["alpha power"])) < 60
