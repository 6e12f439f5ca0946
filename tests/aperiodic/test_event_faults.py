"""What can pass for an event-related change of the background: rhythms, filters, lines, ERPs."""

from functools import partial

import numpy as np
import pytest
from scipy import signal

import spectral_confounds as sc
from spectral_confounds import aperiodic

SFREQ = 250
TIMES = np.arange(600) / SFREQ - 1.2
QUICK = {"sfreq": SFREQ, "tmin": -1.2, "fit": aperiodic.fit_censored}
change_of = partial(aperiodic.event_related_change, **QUICK)
group_of = partial(aperiodic.event_related_group, rng=0, **QUICK)


def noise(density, rng, n_trials=80):
    return sc.simulate.plant(np.zeros((n_trials, TIMES.size)), SFREQ, noise=density, rng=rng)


def background(rng, n_trials=80, exponent=1.3):
    return noise(lambda f: (10 / np.maximum(f, 1)) ** exponent, rng, n_trials)


@pytest.fixture(scope="module")
def steepening():
    return sc.simulate.erp_epochs(200, exponent=1.5, exponent_change=0.3, rng=0).data


def test_a_drop_in_beta_draws_a_warning_and_is_confounded():
    rng, amplitude = np.random.default_rng(0), 1 - 0.2 * (TIMES > 0)
    beta = partial(noise, lambda f: 0.6 * np.exp(-0.5 * ((f - 20) / 3) ** 2), rng)
    with pytest.warns(sc.SpectralWarning, match=r"a rhythm that changes.*check\(\)"):
        result = group_of([background(rng) + amplitude * beta() for _ in range(20)])
    assert result.exponent.estimate > 0.05
    assert result.exponent.pvalue < 0.01
    assert result.check().verdict == "confounded"


def test_a_true_steepening_draws_none_and_is_robust():
    group = [sc.simulate.erp_epochs(80, exponent_change=0.3, rng=k).data for k in range(16)]
    result = group_of(group)
    report = result.check()
    assert report.verdict == "robust"
    assert report.observed.estimate == pytest.approx(result.exponent.estimate)
    assert report.corrected.estimate == pytest.approx(0.3, abs=0.05)


def with_beta(rng, drop=0.0, tilt=0.0):
    """Twenty subjects whose beta drops, and whose background steepens, after the event."""
    beta = partial(noise, lambda f: 0.6 * np.exp(-0.5 * ((f - 20) / 3) ** 2), rng)
    return [
        np.where(TIMES > 0, background(rng, exponent=1.3 + tilt), background(rng))
        + (1 - drop * (TIMES > 0)) * beta()
        for _ in range(20)
    ]


@pytest.mark.parametrize("tilt", [0.0, 0.3])
def test_a_range_beyond_beta_frees_the_additive_fit_of_its_drop(tilt):
    group = with_beta(np.random.default_rng(0), drop=0.2, tilt=tilt)
    result = group_of(group, fit=aperiodic.fit_additive, freq_range=(2, 40))
    assert result.exponent.estimate == pytest.approx(tilt, abs=0.03)


def test_a_clear_change_that_the_background_lacks_draws_a_warning():
    group = partial(with_beta, np.random.default_rng(2))
    with pytest.warns(sc.SpectralWarning, match="a rhythm that changes"):
        result = aperiodic.event_related_contrast({1: group(), 2: group(0.2)}, rng=0, **QUICK)
    assert result.check(2).rivals["peaks that change"].explains


def test_a_contrast_names_the_condition_whose_beta_drops_and_spares_a_true_steepening():
    group = partial(with_beta, np.random.default_rng(0))
    conditions = {"beta": group(drop=0.4), "rest": group(drop=0.1), "tilt": group(0.1, 0.4)}
    with pytest.warns(
        sc.SpectralWarning, match=r"'beta' against 'rest'.*check\('beta'\)"
    ) as caught:
        result = aperiodic.event_related_contrast(conditions, reference="rest", rng=0, **QUICK)
    assert len(caught) == 1
    assert "'tilt'" not in str(caught[0].message)
    for name, verdict in {"beta": "confounded", "tilt": "robust"}.items():
        report = result.check(name)
        assert report.verdict == verdict
        assert report.observed.estimate == pytest.approx(result.exponent[name].estimate)
    with pytest.raises(ValueError, match=r"condition.*'beta'.*'tilt'"):
        result.check("rest")


def butterworth(epochs, edge, kind="lowpass"):
    return signal.sosfiltfilt(signal.butter(4, edge, kind, fs=SFREQ, output="sos"), epochs)


def test_the_default_range_stops_short_of_a_low_pass(steepening):
    change = change_of(butterworth(steepening, 20))
    assert change.freqs[-1] < 20
    assert change.exponent_change == pytest.approx(0.3, abs=0.1)


@pytest.mark.parametrize(
    ("apply", "freq_range", "message"),
    [
        (partial(butterworth, edge=30), (2, 45), "roll-off"),
        (partial(butterworth, edge=4, kind="highpass"), (1, 25), "high-pass"),
        (partial(signal.filtfilt, *signal.iirnotch(50, 5, SFREQ)), (2, 80), r"dip .* at (49|50)"),
    ],
)
def test_a_filter_in_a_given_range_is_named(steepening, apply, freq_range, message):
    with pytest.warns(sc.SpectralWarning, match=message):
        change_of(apply(steepening), freq_range=freq_range)


def test_a_range_that_starts_on_a_peak_is_no_filter():
    rng = np.random.default_rng(0)
    alpha = noise(lambda f: 20 * np.exp(-0.5 * (f - 10) ** 2), rng, 300)
    change = change_of(background(rng, 300) + alpha, freq_range=(9, 60))
    assert change.exponent_change == pytest.approx(0, abs=0.1)


def test_a_floor_is_flagged_under_the_fits_own_name():
    epochs = noise(lambda f: 100 / np.maximum(f, 2) ** 2 + 0.3, 0, 300)
    with pytest.warns(sc.SpectralWarning, match="spectrum of pre flattens or rises at the top"):
        change_of(epochs, freq_range=(3, 80), fit=aperiodic.fit_additive)


def test_mains_is_named_when_it_moves_the_exponent():
    rng = np.random.default_rng(0)
    epochs = background(rng)
    hum = np.sin(2 * np.pi * 50.3 * TIMES + rng.uniform(0, 2 * np.pi, (80, 1)))
    clean = change_of(epochs).pre.exponent
    assert change_of(epochs + 2 * hum).pre.exponent == pytest.approx(clean, abs=0.01)
    with pytest.warns(sc.SpectralWarning, match=r"line at 50.3 Hz.* by about -0") as caught:
        moved = change_of(epochs + 100 * hum).pre.exponent - clean
    said = float(str(caught[0].message).split("by about ")[1].split(". ")[0])
    assert said == pytest.approx(moved, rel=0.25)


def test_earlier_erps_are_named_and_can_be_removed():
    rng = np.random.default_rng(0)
    erps = sum(np.exp(-0.5 * ((TIMES - 0.6 * k - 0.3) / 0.06) ** 2) for k in range(-3, 3))
    group = [background(rng) + 15 * erps for _ in range(10)]
    with pytest.warns(sc.SpectralWarning, match="baseline holds an ERP.*remove_erp='both'"):
        assert group_of(group).exponent.estimate < -0.1
    assert group_of(group, remove_erp="both").exponent.estimate == pytest.approx(0, abs=0.05)


def test_the_leakage_of_a_suppressed_alpha_leaves_an_event_related_tilt_its_size():
    def trials(rng, tilt, alpha):
        def density(f):
            rhythms = alpha * np.exp(-0.5 * (f - 10) ** 2) + 1.1 * np.exp(
                -0.5 * ((f - 19) / 2.5) ** 2
            )
            return (np.maximum(f, 0.7) / 15) ** -(1.2 + tilt) + rhythms

        return sc.simulate.plant(np.zeros((100, 320)), 128, noise=density, rng=rng)

    after, sizes = np.arange(320) >= 160, []
    for rng in map(np.random.default_rng, range(2)):
        group = [np.where(after, trials(rng, 0.3, 8), trials(rng, 0, 20)) for _ in range(20)]
        report = aperiodic.event_related_group(
            group, 128, tmin=-1.25, rng=0, fit=aperiodic.fit_censored
        ).check()
        assert report.verdict == "robust"
        sizes.append(report.corrected.estimate)
    assert np.mean(sizes) == pytest.approx(0.3, abs=0.08)
