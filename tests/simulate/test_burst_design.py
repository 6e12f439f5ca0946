import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from spectral_confounds.simulate import burst_design


@pytest.mark.parametrize("exponent", [1.0, 1.6])
def test_noise_has_the_density_of_the_papers_recipe(exponent):
    white = np.random.default_rng(0).normal(size=(200, 2048))
    freqs = np.fft.rfftfreq(2048, 1 / 500)
    recipe = 7 * np.fft.irfft(np.fft.rfft(white) * np.r_[0, freqs[1:] ** (-exponent / 2)])
    ours = burst_design(exponent=exponent, n_trials=200).epochs(0, 7, rng=1)
    theirs, mine = (signal.welch(x, 500, nperseg=250)[1].mean(axis=0) for x in (recipe, ours))
    assert_allclose(mine[2:60], theirs[2:60], rtol=0.12)


def test_bursts_follow_the_design_and_vary_over_subjects():
    design = burst_design(frequency=20, latency=1.5, amplitude_cv=0.3, n_trials=1, sfreq=200)
    envelopes = abs(signal.hilbert([design.epochs(2, 0, rng=seed)[0] for seed in range(300)]))
    assert design.times[envelopes.mean(axis=0).argmax()] == pytest.approx(1.5, abs=0.006)
    peaks = envelopes.max(axis=-1)
    assert (peaks.mean(), peaks.std()) == pytest.approx((2, 0.6), abs=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"amplitudes": [1, 1.2]}, "2 groups, 2 conditions"),
        ({"amplitudes": [[1, -1], [1, 1]]}, "at least 0"),
        ({"latency": 2148}, "milliseconds"),
        ({"frequency": 300}, "Nyquist"),
    ],
)
def test_bad_designs_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        burst_design(**options)
