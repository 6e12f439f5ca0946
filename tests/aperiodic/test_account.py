"""The account's steps, each against a plain computation or a known truth."""

import numpy as np
import pytest

import spectral_confounds as sc
from spectral_confounds.aperiodic._account import (
    DB,
    SHIFT,
    SIZE,
    People,
    Spectra,
    fit_account,
    least_squares,
    match_rhythms,
)

FREQS = np.arange(4, 81) / 2
SECOND = np.tile([0, 1], 12)
PAIRS = People.of(sc.stats.design(SECOND, subject=np.arange(24) // 2))
GROUPS = People.of(sc.stats.design(SECOND))


def bell(centre, sd):
    return np.exp(-0.5 * ((FREQS - centre) / sd) ** 2)


def account_of(power, people):
    every = np.ones(FREQS.size, dtype=bool)
    return fit_account(Spectra(FREQS, every, power, np.full(24, 500.0), None, []), people.person)


@pytest.mark.parametrize("seed", range(5))
def test_least_squares_is_ridge_regression_and_ignores_absent_shapes(seed):
    rng = np.random.default_rng(seed)
    shapes, weights = rng.normal(size=(3, 2, 6, 20)), rng.random((3, 2, 20))
    shapes[:, :, 2:] *= rng.random((3, 2, 4, 1)) < 0.6
    spectrum, solve = rng.normal(size=20), least_squares(shapes, weights, n_free=2)
    for fit in np.ndindex(3, 2):
        root = np.sqrt(weights[fit])
        matrix = np.vstack([(shapes[fit] * root).T, np.eye(6)[2:]])
        right = np.linalg.lstsq(matrix, np.r_[spectrum * root, np.zeros(4)])[0]
        np.testing.assert_allclose(solve[fit] @ spectrum, right, atol=1e-12)


@pytest.mark.parametrize("people", [PAIRS, GROUPS], ids=["paired", "groups"])
@pytest.mark.parametrize("seed", range(5))
def test_decibels_of_all_parts_add_up_to_those_of_the_total(people, seed):
    parts = np.random.default_rng(seed).lognormal(0, 2, (3, 24))
    total = parts.sum(axis=0)
    summed = sum(people.in_decibels(part, total) for part in parts)
    assert np.ptp(summed - DB * np.log(total)) < 1e-9


@pytest.mark.parametrize(("people", "error"), [(PAIRS, 1e-9), (GROUPS, 0.02)])
def test_a_part_that_does_not_change_gets_none_of_the_effect(people, error):
    gain = np.random.default_rng(0).lognormal(0, 1, 12).repeat(2)
    rhythm, background = gain, gain * (1 + SECOND)
    part = people.in_decibels(rhythm, rhythm + background)
    assert abs(people.test(part).estimate) < error


def test_a_recording_is_taken_apart_into_what_was_put_in():
    dose = SECOND[:, np.newaxis]
    background = (1 + dose) * (FREQS / 10) ** -(1.2 + 0.2 * dose)
    rhythm = (4 + 2 * dose) * bell(10 + 0.3 * dose, 1)
    account = account_of(background + rhythm, PAIRS)
    np.testing.assert_allclose(account.background[:, 0], background, rtol=0.04)
    main = np.zeros(account.peak_sd.shape, dtype=bool)
    main[..., 0] = True
    np.testing.assert_allclose(account.rhythms(main)[:, 0], rhythm, atol=0.15)
    size, shift = (account.peak_changes[:2, 0, change, 0] for change in (SIZE, SHIFT))
    assert size[1] / size[0] == pytest.approx(1.5, rel=0.05)
    assert np.diff(shift / size)[0] * account.peak_sd[0, 0, 0] == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize(("kept", "right"), [(0, [8.75]), (1, [7.5, 10])])
def test_a_slowed_alpha_is_one_rhythm_and_an_added_theta_is_another(kept, right):
    dose = SECOND[:, np.newaxis]
    rhythms = 6 * (1 - dose + kept * dose) * bell(10, 0.6) + 8 * dose * bell(7.5, 0.6)
    rhythms = match_rhythms(account_of(10 / FREQS + rhythms, GROUPS), GROUPS)
    np.testing.assert_allclose(rhythms.frequency, right, atol=0.3)
