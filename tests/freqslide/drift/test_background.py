import numpy as np
import pytest
from scipy import signal

import spectral_confounds as sc
from spectral_confounds.freqslide.drift import time_on_task
from spectral_confounds.simulate import Source, session

SLOWING = Source(10, frequency_drift=-1)
BINS = np.r_[3:7, 17:41]  # 2 to 40 Hz without alpha


def simulate(*sources, **background):
    design = {"n_channels": 1, "sfreq": 250, "duration": 4, "tmin": -2, **background}
    return session(120, [SLOWING, *sources], **design, rng=0).data[:, 0]


def trends(data, **options):
    options |= {"tmin": -2, "window": (-1, 0), "n_resamples": 100, "rng": 0}
    return time_on_task(data, 250, (8, 13), onsets=np.linspace(0, 3600, len(data)), **options)


def plain_line(data):
    freqs, power = signal.periodogram(data[:, 250:501], 250, "hann", detrend="linear")
    return -np.polyfit(np.log(freqs[BINS]), np.log(power[:, BINS]).mean(axis=0), 1)[0]


@pytest.fixture(scope="module")
def plain():
    return simulate()


@pytest.mark.parametrize(
    ("design", "name"),
    [((4, 4, "high"), "high-pass"), ((8, 30), "low-pass"), ((4, (27, 33), "stop"), "notch")],
)
def test_the_default_range_avoids_a_filter_and_a_given_one_is_warned_of(plain, design, name):
    data = signal.sosfiltfilt(signal.butter(*design, fs=250, output="sos"), plain)
    with pytest.warns(sc.SpectralWarning, match=f"leaves out .*{name}"):
        avoided = trends(data).exponent.values.mean()
    with pytest.warns(sc.SpectralWarning, match=f"as a {name} filter leaves"):
        trends(data, freq_range=(2, 40))
    assert abs(avoided - 1.2) < min(0.25, abs(plain_line(data) - 1.2))


def test_a_steep_background_or_a_range_from_the_peak_is_no_filter(plain):
    steep = trends(simulate(exponent=3, offset=3))
    assert steep.exponent.values.mean() == pytest.approx(3, abs=0.2)
    assert np.isfinite(trends(plain, freq_range=(10, 40)).exponent.slope)


def test_a_growing_beta_rhythm_is_not_the_background():
    data = simulate(Source(27, 12, power_drift=15, frequency_sd=1.5))
    assert abs(trends(data).exponent.values.mean() - 1.2) < 0.07 < abs(plain_line(data) - 1.2)


@pytest.mark.parametrize(("hertz", "amplitude"), [(50.3, 300), (30.3, 30)])
def test_a_strong_line_moves_nothing(plain, hertz, amplitude):
    phases = np.random.default_rng(0).random((len(plain), 1))
    hum = amplitude * np.sin(2 * np.pi * (hertz * np.arange(1000) / 250 + phases))
    clean, humming = trends(plain), trends(plain + hum)
    assert humming.exponent.values.mean() == pytest.approx(clean.exponent.values.mean(), abs=0.06)
    assert humming.frequency.slope == pytest.approx(clean.frequency.slope, abs=0.01)
    assert humming.debiased.slope == pytest.approx(clean.debiased.slope, abs=clean.debiased.stderr)
