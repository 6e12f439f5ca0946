"""What holds for every fit."""

import pickle
from functools import partial

import numpy as np
import pytest

import spectral_confounds as sc
from spectral_confounds import aperiodic
from spectral_confounds.aperiodic._model import find_filters

FITS = {
    "additive": aperiodic.fit_additive,
    "censored": aperiodic.fit_censored,
    "fooof": partial(aperiodic.fit_fooof, max_n_peaks=2, min_peak_height=0.3),
    "linear": aperiodic.fit_linear,
    "polynomial": aperiodic.fit_polynomial,
    "robust": aperiodic.fit_robust,
}
FREQS = np.arange(0, 100.5, 0.5)


@pytest.fixture(params=FITS)
def name(request):
    return request.param


def bell(centre, sd, freqs=FREQS):
    return np.exp(-0.5 * ((freqs - centre) / sd) ** 2)


def spectra(*shape, n_averages=30, alpha=0.2):
    mean = np.maximum(FREQS, 0.5) ** -1.5 + alpha * bell(10, 1)
    return mean * np.random.default_rng(0).gamma(n_averages, 1 / n_averages, (*shape, FREQS.size))


@pytest.mark.parametrize("broken", [np.nan, np.inf, 0.0])
def test_a_bad_spectrum_is_nan_alone(name, broken):
    power = spectra(2, 2)
    expected = FITS[name](FREQS, power, (2, 40)).exponent
    power[1, 0, 1:], expected[1, 0] = broken, np.nan
    with pytest.warns(sc.SpectralWarning, match=r"power\[1, 0\]") as caught:
        fit = FITS[name](FREQS, power, (2, 40))
    assert len(caught) == 1
    np.testing.assert_allclose(fit.exponent, expected)
    assert np.isnan(fit.background[1, 0]).all()
    with pytest.warns(sc.SpectralWarning):
        assert np.isnan(FITS[name](FREQS, power[1, 0], (2, 40)).exponent)


def test_a_notch_in_one_noisy_spectrum_of_many_is_named():
    power = spectra(50)
    power[17] *= 10 ** (-3 * bell(60, 0.7))
    with pytest.warns(sc.SpectralWarning, match=r"dip .* in power\[17\] at 60 Hz"):
        aperiodic.fit_robust(FREQS, power, (2, 100))


def test_a_real_roll_off_is_named(rest_eyes):
    spectrum = aperiodic.power_spectrum(rest_eyes["EC"]["O1"][0], 256, segment=2)
    with pytest.warns(sc.SpectralWarning, match=r"starts near 4[3-7]"):
        aperiodic.fit_robust(spectrum.freqs, spectrum.power, (2, 80))


def test_noise_peaks_and_knees_are_not_taken_for_filters():
    for n_averages in (1, 5, 1000):
        for power in spectra(40, n_averages=n_averages, alpha=30):
            aperiodic.fit_censored(FREQS, power, (2, 100))
            assert not find_filters(FREQS[FREQS <= 14], power[FREQS <= 14]).describe(FREQS)
    aperiodic.fit_censored(FREQS, 1 / (20**4 + FREQS**4), (1, 100))
    trials = sc.simulate.alpha_trials(500, exponent=1.5, amplitude=15, duration=1, rng=0)
    padded = aperiodic.power_spectrum(trials.data, 256, pad_to=8)
    assert np.isfinite(aperiodic.fit_censored(padded.freqs, padded.power, (2, 40)).exponent).all()


def test_batch_loop_and_workers_agree(name):
    power = spectra(2, 10) if name == "fooof" else spectra(2, 450)  # two chunks or more
    fit = FITS[name](FREQS, power, (2, 40))
    np.testing.assert_array_equal(FITS[name](FREQS, power, (2, 40), n_jobs=2).model, fit.model)
    for index in ((0, 0), (1, -1)):
        alone = FITS[name](FREQS, power[index], (2, 40))
        np.testing.assert_allclose(alone.model, fit[index].model, rtol=1e-9)
        assert isinstance(alone.exponent, float)


def test_the_result_indexes_pickles_tabulates_and_plots(name):
    fit = pickle.loads(pickle.dumps(FITS[name](FREQS, spectra(2, 3), (2, 40), exclude=[(30, 32)])))
    assert fit.method == name
    np.testing.assert_array_equal(fit[..., 1].background, fit.background[:, 1])
    np.testing.assert_array_equal(fit.to_table()["exponent"], fit.exponent.ravel())
    assert len(fit.to_table(peaks=True)["peak_frequency"]) == fit.n_peaks.sum()
    assert len(fit[0, 0].to_table()["offset"]) == 1
    assert len(repr(fit)) < 400
    ax = fit[0, 1].plot()
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), fit.power[0, 1])
    assert len(ax.patches) == 1 + (name == "censored")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((FREQS, spectra(), (40, 2)), "high to low"),
        ((FREQS, spectra(), (2, 200)), "beyond the highest frequency"),
        ((FREQS, spectra(3).T, (2, 40)), "order of the axes"),
        ((FREQS[::-1], spectra(), (2, 40)), "ascending"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        aperiodic.fit_robust(*arguments)


def test_every_fit_follows_real_spectra(name, data_dir, rest_eyes):
    folder = data_dir / "spectra"
    rest = aperiodic.power_spectrum([x[:30720] for x in rest_eyes["EO"]["Pz"][:5]], 256, segment=2)
    lfp = aperiodic.power_spectrum(np.load(data_dir / "lfp" / "sample_data_2.npy"), 1000, segment=2)
    for freqs, power in (
        (np.load(folder / "group_freqs.npy"), np.load(folder / "group_powers.npy")[:5]),
        (rest.freqs, rest.power),
        (lfp.freqs, lfp.power),
    ):
        fit = FITS[name](freqs, power, (3, 30), exclude=[(4, 20)] if name == "linear" else ())
        assert np.all((fit.exponent > 0.2) & (fit.exponent < 2.5))
        assert 0.5 < np.median(fit.background / fit.power) < 2
