import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from spectral_confounds import simulate


@pytest.mark.parametrize(
    ("exponent", "knee", "pivot"), [(0, 0, 1), (1, 0, 1), (2.5, 8, 1), (-1, 0, 1), (1.5, 0, 30)]
)
def test_colored_noise_has_the_stated_density(exponent, knee, pivot):
    noise = simulate.colored_noise(
        (400, 1000), 250, exponent, offset=0.7, knee=knee, rotation_frequency=pivot, rng=0
    )
    freqs, power = signal.periodogram(noise, 250, "hann")
    floor = (knee / pivot) ** exponent if knee else 0
    expected = 10**0.7 / (floor + (freqs[8:488] / pivot) ** exponent)
    assert_allclose(
        (power.mean(axis=0)[8:488] / expected).reshape(6, -1).mean(axis=1), 1, atol=0.03
    )


def test_ends_do_not_wrap_and_variance_is_not_normalised():
    noise = simulate.colored_noise((500, 256), 256, 2, rng=0)
    assert np.std(noise[:, 0] - noise[:, -1]) > 10 * np.std(noise[:, 0] - noise[:, 1])
    assert noise.var(axis=-1).std() > 0.3 * noise.var(axis=-1).mean()
    assert_allclose(simulate.colored_noise((500, 256), 256, 2, offset=2, rng=0), 10 * noise)


@pytest.mark.parametrize("exponent", [-2, 0.1, 0.91, 2])
def test_allpole_noise_equals_the_recursion(exponent):
    poles = [1.0]
    for k in range(1, 64):
        poles.append(poles[-1] * (k - 1 - exponent / 2) / k)
    plain = signal.lfilter([1], poles, np.random.default_rng(0).standard_normal((3, 768)))
    expected = 9 * (plain - plain.mean(axis=-1, keepdims=True))
    assert_allclose(simulate.allpole_noise((3, 768), exponent, rng=0), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate.allpole_noise(100, 2.5), "colored_noise takes any"),
        (lambda: simulate.colored_noise((0, 100), 100, 1), "shape=0"),
        (lambda: simulate.colored_noise(100, 100, 1, knee=-1), "knee=-1"),
        (lambda: simulate.colored_noise((10**6, 10**7), 100, 1), "80,000.0 GB"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
