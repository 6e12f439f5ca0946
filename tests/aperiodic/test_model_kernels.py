"""The compiled parts of the fit, against NumPy and plain loops."""

import numpy as np
import pytest

from spectral_confounds.aperiodic._model import decompose
from spectral_confounds.aperiodic._model._solver_kernel import SCATTER, STATED

FREQS = np.arange(2, 40.1, 0.5)


def fitted(n_spectra, n_averages=30, **options):
    rng = np.random.default_rng(0)
    centres, heights = rng.uniform(6, 30, (2, n_spectra, 1)), rng.uniform(0, 5, (2, n_spectra, 1))
    mean = (1 + (heights * np.exp(-0.5 * (FREQS - centres) ** 2)).sum(axis=0)) / FREQS
    power = mean * rng.gamma(n_averages, 1 / n_averages, mean.shape)
    parts = decompose(FREQS, power, n_averages=n_averages, lines=False, **options)
    return parts._batch, parts._choice.models


@pytest.mark.parametrize("n_spectra", [1, 37])
def test_each_row_is_offered_the_peak_that_a_plain_loop_finds(n_spectra):
    batch, models = fitted(n_spectra)
    models = models.take(models.rows[::-1])
    curves, templates = batch.line_curves()[models.rows], batch.layout.templates
    peaks = batch.propose(models, curves, None)
    for row, curve, note, peak in zip(models.rows, curves, models.notes, peaks, strict=True):
        residual, gains = batch.power[row] / curve - 1, []
        for t, values in enumerate(np.split(templates.values, templates.bounds[1:-1])):
            excess = values @ residual[templates.first_bins[t] :][: values.size]
            gain = 2 * (excess - np.log1p(excess)) if excess > 0 else excess
            gains.append(templates.sizes[t] * gain / note[SCATTER] - templates.costs[t])
        best = np.argmax(gains)
        expected = templates.centres[best], templates.log_widths[best], gains[best]
        np.testing.assert_allclose(peak[1:], expected)


@pytest.mark.parametrize("n_rows", [2, 5, 30])
def test_the_covariance_inverts_the_information(n_rows):
    batch, models = fitted(20)
    assert np.unique(models.sizes % 2).size == 2  # the sums go two rows at a time
    held = {"n_fixed": models.theta.shape[1], "n_covariances": n_rows, "derivatives": True}
    models.notes[:, [STATED, SCATTER]] = 1e-20  # no prior then weighs
    solution = batch.refine(models, **held)
    for k, size in enumerate(models.sizes):
        slopes = solution.derivatives[k, :size] / solution.model[k]
        expected = np.linalg.inv(slopes @ slopes.T)[:n_rows]
        np.testing.assert_allclose(solution.covariance[k, :size, :size], expected, 1e-6, 1e-9)
