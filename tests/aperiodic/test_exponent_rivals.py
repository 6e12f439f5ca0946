"""Changes that are hard to tell from a tilt, and tilts that are easily taken for a rival."""

import numpy as np
import pytest

import spectral_confounds as sc
from spectral_confounds import aperiodic

FREQS = np.arange(2, 91) / 2
N = 48
SECOND = np.tile([0.0, 1.0], N // 2)
AGE = np.linspace(0, 1, N)
DESIGNS = {
    "paired": (SECOND, sc.stats.design(SECOND > 0, subject=np.arange(N) // 2)),
    "groups": (SECOND, sc.stats.design(SECOND > 0)),
    "slope": (AGE, sc.stats.design(20 + 50 * AGE)),
}


def bell(centre, sd, freqs=FREQS):
    return np.exp(-0.5 * ((freqs - centre) / sd) ** 2)


def reports(kind, change, n_studies=6):
    """Check studies whose spectra are `change(dose, background, theta, alpha, beta)`."""
    dose, design = DESIGNS[kind]
    for rng in map(np.random.default_rng, range(n_studies)):
        traits = rng.standard_normal((3, N, 1))[:, design.subject]
        background = (FREQS / 10) ** -(1.3 + 0.15 * traits[0])
        alpha = 6 * np.exp(0.3 * traits[1]) * bell(10 + 0.4 * traits[2], 1)
        power = change(dose[:, np.newaxis], background, 4 * bell(5.5, 0.7), alpha, bell(19, 5) / 2)
        power = power * rng.gamma(60, 1 / 60, power.shape)
        yield aperiodic.check_exponent(FREQS, power, design, (2, 40), fit=aperiodic.fit_censored)


@pytest.mark.parametrize("kind", DESIGNS)
def test_a_first_order_low_pass_whose_cutoff_moves_is_no_tilt(kind):
    def filtered(dose, background, theta, alpha, beta):
        return (background + alpha) / (1 + (FREQS / (40 - 20 * dose)) ** 2)

    for report in reports(kind, filtered):
        assert report.verdict == "confounded"
        assert report.rivals["a filter"].explains


def test_a_tilt_that_only_some_rhythms_follow_is_robust():
    def tilted(dose, background, theta, alpha, beta):
        return (background + theta) * (FREQS / 40) ** (-0.3 * dose) + alpha + beta

    assert [report.verdict for report in reports("paired", tilted, 20)].count("robust") >= 16


def test_the_leakage_of_a_suppressed_alpha_does_not_make_a_knee_of_an_event_related_tilt():
    def trials(rng, tilt, alpha):
        def density(f):
            rhythms = alpha * bell(10, 1, f) + 1.1 * bell(19, 2.5, f)
            return (np.maximum(f, 0.7) / 15) ** -(1.2 + tilt) + rhythms

        return sc.simulate.plant(np.zeros((100, 320)), 128, noise=density, rng=rng)

    after, shares = np.arange(320) >= 160, []
    for rng in map(np.random.default_rng, range(4)):
        group = [np.where(after, trials(rng, 0.3, 8), trials(rng, 0, 20)) for _ in range(20)]
        report = aperiodic.event_related_group(group, 128, tmin=-1.25, rng=0).check()
        assert report.verdict != "confounded"
        shares.append(report.rivals["a knee"].share)
    assert np.mean(shares) < 0.4
