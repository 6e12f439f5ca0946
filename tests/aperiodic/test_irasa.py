import numpy as np
import pytest
from scipy import signal

import spectral_confounds as sc
from spectral_confounds.aperiodic import irasa


def noise(shape, exponent=1.5):
    return sc.simulate.colored_noise(shape, 250, exponent, rng=0)


@pytest.mark.parametrize("n_times", [500, 501])
def test_equals_a_plain_loop_over_rescaled_frequencies(n_times):
    data = noise((20, n_times)) + sc.simulate.sines((20, n_times), 250, 10, rng=0)
    fit = irasa(data, 250, (3, 30), factors=[1.2, 1.5, 1.7, 1.8], average=True)
    taper = signal.get_window("hann", n_times)

    def density(freqs):
        waves = np.exp(-2j * np.pi * np.outer(np.arange(n_times) / 250, freqs))
        power = np.abs((signal.detrend(data) * taper) @ waves) ** 2
        return 2 * power.mean(axis=0) / (250 * taper @ taper)

    means = [np.sqrt(density(fit.freqs * h) * density(fit.freqs / h)) for h in (1.2, 1.5, 1.7, 1.8)]
    np.testing.assert_allclose(fit.background, np.median(means, axis=0), rtol=0.005)
    np.testing.assert_allclose(fit.power, density(fit.freqs), rtol=1e-8)


@pytest.mark.parametrize("exponent", [0, 1, 2.5])
def test_a_rhythm_leaves_the_background_alone(exponent):
    data = noise(60_000, exponent)
    plain = irasa(data, 250, (2, 40))
    fit = irasa(data + sc.simulate.sines(60_000, 250, 10, amplitude=2, rng=0), 250, (2, 40))
    assert fit.exponent == pytest.approx(exponent, abs=0.05)
    assert np.abs(10 * np.log10(fit.background / plain.background)).max() < 0.5
    assert fit.freqs[np.argmax(fit.power / fit.background)] == 10


def test_agrees_with_pyrasa_on_real_eeg(rest_eyes):
    import pyrasa

    data = np.array([rest_eyes[eyes]["O2"][k] for eyes in ("EC", "EO") for k in range(3)])
    theirs = pyrasa.irasa(data, 256, (2, 20), nperseg=1024, hset_info=(1.1, 1.91, 0.05))
    gap = 10 * np.log10(irasa(data, 256, (2, 20)).background / theirs.aperiodic)
    assert np.median(np.abs(gap), axis=-1).max() < 0.5


@pytest.mark.parametrize(
    ("kind", "edge", "freq_range"), [("low", 45, (2, 40)), ("high", 2, (2, 30))]
)
def test_a_filter_outside_the_range_but_within_reach_is_named(kind, edge, freq_range):
    data = signal.sosfiltfilt(signal.butter(6, edge, kind, fs=250, output="sos"), noise(30_000))
    with pytest.warns(sc.SpectralWarning, match=f"IRASA reads .* {kind}-pass"):
        irasa(data, 250, freq_range)
    assert irasa(data, 250, (6, 16)).exponent == pytest.approx(1.5, abs=0.15)


def test_excluded_bands_are_not_read():
    data = noise(60_000)
    notched = signal.filtfilt(*signal.iirnotch(50, 10, 250), data)
    with pytest.warns(sc.SpectralWarning, match=r"dip at (50|49).*exclude=\[\(4"):
        irasa(notched, 250, (2, 40))
    first, second = (irasa(x, 250, (2, 60), exclude=[(40, 60)]) for x in (data, notched))
    assert second.exponent == pytest.approx(first.exponent, abs=0.02)


def test_bad_seconds_can_be_skipped():
    data = noise(30_000)
    data[5000:5500] = np.nan
    assert irasa(data, 250, (2, 40), skip_nan=True).exponent == pytest.approx(1.5, abs=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"freq_range": (2, 80)}, "read up to 152 Hz.* End it at 65.7 Hz"),
        ({"freq_range": (9, 9.5)}, "holds 3 frequency bins"),
        ({"factors": (1.1, 1.9, 0.05)}, "not .start, stop, step"),
        ({"exclude": [(3, 9.5), (10.5, 30)]}, "nothing to read"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        irasa(noise(2000), 250, **{"freq_range": (2, 40), **options})


def shaped(density, shape=(1, 30_000)):
    """Noise with that density, a function of frequency."""
    return sc.simulate.plant(np.zeros(shape), 250, noise=lambda f: density(f + 0.01), rng=0)


def with_alpha(freqs):
    return freqs**-1.5 * (1 + 20 * np.exp(-0.5 * (freqs - 10) ** 2))


@pytest.mark.parametrize(
    ("doubt", "density", "freq_range", "remedy", "sound_range"),
    [
        ("floor", lambda f: f**-2 + 15.0**-2, (2, 60), "End freq_range lower", (2, 8)),
        ("knee", lambda f: 1 / (100 + f**2), (1, 60), "Start freq_range higher", (20, 60)),
        ("peaks", with_alpha, (10, 40), "far beyond strong rhythms", (2, 30)),
        ("peaks", with_alpha, (3, 15), "far beyond strong rhythms", (2, 30)),
    ],
)
def test_a_line_that_misleads_is_doubted(doubt, density, freq_range, remedy, sound_range):
    data = np.vstack([noise(30_000), shaped(density)])
    with pytest.warns(sc.SpectralWarning, match=rf"power\[1\] \(1 of 2 .*{remedy}") as said:
        fit = irasa(data, 250, freq_range)
    assert (len(said), fit.doubt.tolist()) == (1, ["", doubt])
    assert irasa(data[1], 250, sound_range).doubt == ""


def blink(n_times, at):
    return 100 * np.exp(-0.5 * ((np.arange(n_times) - at) / 20) ** 2)


def test_a_trial_that_dominates_the_average_is_named():
    data = noise((60, 2, 500))
    data[3, 1] += data.std() * blink(500, 250)
    with pytest.warns(sc.SpectralWarning, match=r"do: data\[3, 1\]\. .* by \+1\.") as said:
        fit = irasa(data, 250, (2, 40), average=True)
    assert (len(said), fit.doubt.tolist()) == (1, ["", "artefacts"])


@pytest.mark.parametrize("kind", ["blink", "muscle"])
def test_a_moment_that_dominates_a_recording_is_named(kind):
    data = noise(30_000)
    burst = 10 * noise(30_000, 0) * (np.abs(np.arange(30_000) - 7750) < 100)
    data += data.std() * (blink(30_000, 7750) if kind == "blink" else burst)
    data[20_000:20_100] = np.nan
    with pytest.warns(sc.SpectralWarning, match="data around 30 s, 32 s. .*skip_nan=True"):
        assert irasa(data, 250, (2, 40), skip_nan=True).doubt == "artefacts"
    data[7500:8000] = np.nan
    assert irasa(data, 250, (2, 40), skip_nan=True).exponent == pytest.approx(1.5, abs=0.06)


@pytest.mark.parametrize("shape", [(1, 100, 3000), (8, 100, 500)])
def test_sound_data_draw_no_doubt(shape):
    assert set(irasa(shaped(with_alpha, shape), 250, (2, 60), average=True).doubt) == {""}


def test_an_average_skips_broken_trials_on_request():
    data = noise((20, 500))
    intact = irasa(np.delete(data, 3, axis=0), 250, (2, 40), average=True)
    data[3] = np.nan
    with pytest.warns(sc.SpectralWarning, match=r"data\[3\] .*1 of 20.* leaves it out\.$"):
        fit = irasa(data, 250, (2, 40), average=True, skip_nan=True)
    np.testing.assert_allclose(fit.background, intact.background, rtol=1e-9)
    with pytest.warns(sc.SpectralWarning, match="skip_nan=True the average"):
        assert np.isnan(irasa(data, 250, (2, 40), average=True).exponent)
