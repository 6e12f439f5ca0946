import numpy as np
import pytest
from numpy.testing import assert_allclose

import spectral_confounds as sc
from spectral_confounds.tfbaseline import broadband_power

BAND = (70, 150)


@pytest.fixture(scope="module")
def epochs():
    return sc.simulate.colored_noise((100, 2, 1000), 500, 3.0, rng=0)


def test_the_top_of_the_band_weighs_as_much_as_the_bottom(epochs):
    gains = []
    for frequency in (85, 125):  # the same relative increase, on a density 3 times lower
        amplitude = 2 * np.sqrt(frequency**-3.0 * frequency)
        burst = sc.simulate.bursts(epochs.shape, 500, frequency, latency=1.4, amplitude=amplitude)
        gains.append(broadband_power(epochs + burst, 500, BAND, baseline=(0.2, 0.8))[:, 700].mean())
    assert gains[0] > 2
    assert gains[0] == pytest.approx(gains[1], rel=0.1)


def test_single_trials_average_to_the_average_and_the_baseline_to_one(epochs):
    options = {"tmin": -1, "baseline": (-0.8, -0.2), "decim": 5}
    mean = broadband_power(epochs, 500, BAND, **options)
    trials = broadband_power(epochs, 500, BAND, average=False, **options)
    assert_allclose(trials.mean(axis=0), mean, rtol=1e-4)
    assert_allclose(mean[:, 20:81].mean(axis=-1), 1)


def test_a_bad_trial_spoils_no_other(epochs):
    bad = epochs[:10].copy()
    bad[0, 0] = 0
    with pytest.warns(sc.SpectralWarning, match=r"epochs\[0, 0\]") as caught:
        power = broadband_power(bad, 500, BAND, average=False)
    assert len(caught) == 1
    assert np.isnan(power[0, 0]).all()
    assert_allclose(power[1:, 0], broadband_power(bad[1:, 0], 500, BAND, average=False))
