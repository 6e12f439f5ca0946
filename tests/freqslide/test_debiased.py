import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from spectral_confounds import SpectralWarning, freqslide, simulate
from spectral_confounds.freqslide._mode import KERNEL, _highest_mode
from spectral_confounds.freqslide._rhythm import RhythmMeter

SHAPE = (80, 8, 384)  # eight independent repeats as channels
SFREQ = 128


def noise(exponent=1.5, shape=SHAPE, seed=0, **options):
    options = {"offset": 0.7, "rotation_frequency": 10, **options}
    return simulate.colored_noise(shape, SFREQ, exponent, **options, rng=seed)


def sines(frequency, amplitude, shape=SHAPE, sd=0.5):
    seed = round(10 * frequency)
    return simulate.sines(shape, SFREQ, frequency, amplitude=amplitude, frequency_sd=sd, rng=seed)


def assert_finds(epochs, band, truth):
    found = freqslide.debiased_frequency(epochs, SFREQ, band)
    assert found.has_rhythm.all()
    standard_error = np.sqrt(np.mean(found.stderr**2) / found.stderr.size)
    assert abs(found.frequency.mean() - truth) < 3 * standard_error < 0.03 * truth
    return found


@pytest.mark.parametrize(
    ("exponent", "frequency", "amplitude"), [(0.5, 11.5, 4), (2, 8.5, 5), (2, 9, 300)]
)
def test_frequency_power_and_exponent_are_recovered(exponent, frequency, amplitude):
    found = assert_finds(noise(exponent) + sines(frequency, amplitude), (8, 12), frequency)
    assert found.power.mean() == pytest.approx(amplitude**2 / 2, rel=0.15)
    assert found.exponent.mean() == pytest.approx(exponent, abs=0.1 if amplitude < 100 else 0.5)


def test_knees_neighbours_and_other_bands():
    assert_finds(noise(3, knee=8) + sines(9, 4), (8, 12), 9)
    assert_finds(noise() + sines(6, 6, sd=0.3) + sines(10, 12), (4, 8), 6)
    assert_finds(noise() + sines(6.5, 8) + sines(9.5, 6), (8, 12), 9.5)
    assert_finds(noise() + sines(20, 4, sd=1.5) + sines(10, 12), (13, 30), 20)


def test_a_low_pass_filter_neither_moves_nor_fakes_a_rhythm():
    taps = signal.firwin(57, 33.75, fs=SFREQ)[np.newaxis, np.newaxis]
    filtered = signal.fftconvolve(noise(), taps, "same", axes=-1)
    assert not freqslide.peak_test(filtered, SFREQ, (13, 26)).has_rhythm.any()
    assert_finds(filtered + sines(20, 3), (13, 26), 20)


def test_intervals_cover_the_truth():
    shape = (40, 300, 128)
    found = freqslide.debiased_frequency(noise(shape=shape) + sines(9, 8, shape), SFREQ, (8, 12))
    assert 0.91 < np.mean(abs(found.frequency - 9) < 1.96 * found.stderr) < 0.98


@pytest.mark.parametrize("exponent", [0.5, 2])
def test_pure_noise_has_no_rhythm(exponent):
    found = freqslide.debiased_frequency(noise(exponent, (30, 150, 256)), SFREQ, (8, 12))
    assert found.has_rhythm.mean() <= 0.05
    assert np.isnan(found.frequency[~found.has_rhythm]).all()


def test_one_burst_in_one_trial_is_no_rhythm():
    epochs = noise()
    epochs[3] += sines(10, 60)[0]
    assert not freqslide.peak_test(epochs, SFREQ, (8, 12)).has_rhythm.any()


def test_one_long_recording_and_a_noise_free_sine():
    recording = noise(shape=(120 * SFREQ,)) + sines(9.3, 6, (120 * SFREQ,), sd=0)
    found = freqslide.debiased_frequency(recording, SFREQ, (8, 12))
    assert abs(found.frequency - 9.3) < 3 * found.stderr < 0.2
    pure = freqslide.debiased_frequency(sines(9.3, 1, (10, 256), sd=0), SFREQ, (8, 12))
    assert pure.frequency == pytest.approx(9.3, abs=0.01)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((3, 192), {}, "at least 5 trials, or trials of at least 2 s"),
        ((20, 50), {}, "at least 0.5 s"),
        ((20, 256), {"freq_range": (8, 30)}, "flanks down to 6.4"),
        ((20, 256), {"exclude": [(11, 14)]}, "overlaps band"),
    ],
)
def test_errors_say_what_is_needed(shape, options, message):
    with pytest.raises(ValueError, match=message):
        freqslide.debiased_frequency(noise(shape=shape), SFREQ, (8, 12), **options)


@pytest.mark.parametrize(("step", "factor"), [(0.5, 1), (0, 0.5)])
def test_the_time_course_follows_frequency_and_ignores_amplitude(step, factor):
    rng, after = np.random.default_rng(0), np.arange(384) >= 192
    hertz = rng.normal(9, 0.5, (2000, 1)) + step * after
    wave = np.sin(2 * np.pi * (np.cumsum(hertz, axis=-1) / SFREQ + rng.random((2000, 1))))
    epochs = noise(shape=wave.shape) + 10 * np.where(after, factor, 1) * wave
    course = freqslide.debiased_sliding(epochs, SFREQ, (8, 12), tmin=-1.5, step=0.5)
    assert course.resolution == 1
    assert_allclose(course.times, [-1, -0.5, 0, 0.5, 1], atol=1 / SFREQ)
    assert_allclose(course.frequency, 9 + step * np.array([0, 0, 0.5, 1, 1]), atol=0.05)
    assert_allclose(course.plot().lines[0].get_ydata(), course.frequency)


def test_individual_band_is_centred_on_the_peak_and_as_wide():
    epochs = noise(shape=(300, 2, 384))
    epochs[:, 0] += sines(9, 10, (300, 384), sd=0.7)
    bands = freqslide.individual_band(epochs, SFREQ, (7, 13))
    assert_allclose(bands, [[7.6, 10.4], [np.nan, np.nan]], atol=0.25)
    assert_allclose(
        freqslide.individual_band(epochs[:, 0], SFREQ, (7, 13), width=4), [7, 11], atol=0.1
    )


def test_real_alpha_is_found_and_added_noise_barely_moves_it(rest_eyes):
    recordings = np.array(rest_eyes["EC"]["O1"])[np.newaxis]
    plain = freqslide.debiased_frequency(recordings, 256, (8, 13))
    assert plain.has_rhythm.sum() >= 15
    freqs, power = signal.welch(recordings, 256, nperseg=512)
    flanks = ((freqs >= 2.5) & (freqs <= 4)) | ((freqs >= 15) & (freqs <= 35))
    level = np.median(power[..., flanks] * freqs[flanks], axis=-1, keepdims=True)
    added = np.sqrt(level) * simulate.colored_noise(recordings.shape, 256, 1, rng=0)
    noisy = freqslide.debiased_frequency(recordings + added, 256, (8, 13))
    assert np.nanmean(abs(noisy.frequency - plain.frequency)) < 0.04


def test_real_beta_repeats_within_its_errors(rest_eyes):
    series = np.concatenate([rest_eyes["EO"][name] for name in ("O1", "O2", "P3", "P4", "Pz")])
    epochs = series.reshape(len(series), 60, -1).swapaxes(0, 1)
    rng, z = np.random.default_rng(0), []
    for _ in range(4):
        with warnings.catch_warnings(action="ignore", category=SpectralWarning):
            halves = np.split(rng.permutation(epochs), 2)
            a, b = (freqslide.debiased_frequency(half, 256, (15, 25)) for half in halves)
        z.extend((a.frequency - b.frequency) / np.hypot(a.stderr, b.stderr))
    assert np.mean(np.abs(z)[np.isfinite(z)] < 1.96) > 0.9


def test_intracranial_rhythms(data_dir):
    ecog, hippocampus = (np.load(data_dir / "lfp" / f"sample_data_{k}.npy") for k in (1, 2))
    assert freqslide.debiased_frequency(hippocampus, 1000, (4, 10)).frequency == pytest.approx(
        6.5, abs=0.2
    )
    assert freqslide.debiased_frequency(ecog, 1000, (13, 30)).frequency == pytest.approx(
        16.5, abs=1.5
    )


def test_a_strong_alpha_does_not_make_a_theta_beside_it():
    shape = (80, 150, 384)
    epochs = noise(1.4, shape) + sines(10, 12, shape)
    assert freqslide.peak_test(epochs, SFREQ, (4, 8)).has_rhythm.sum() <= 2


def test_the_fits_priors_do_not_draw_beta_towards_alpha():
    shape = (80, 100, 384)
    meter, background = RhythmMeter(80, 384, SFREQ, (13, 30)), noise(2, shape)
    beta = background + sines(19, 2, shape)
    found = freqslide.debiased_frequency(beta + sines(10, 12, shape), SFREQ, (13, 30))
    # The same reading without alpha and with the background known shares most of the noise.
    known = np.mean([meter.spectra(each).power for each in background.swapaxes(0, 1)], axis=0)
    excess = [meter.spectra(each).power - known for each in beta.swapaxes(0, 1)]
    freqs = meter.freqs[: known.size]
    ideal = [_highest_mode(freqs, each * (freqs > 8), 17, 21, KERNEL * 21.5) for each in excess]
    assert abs(np.mean(found.frequency - ideal)) < 0.02
