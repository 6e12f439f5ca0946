import subprocess
import sys
import warnings

import numpy as np
import pytest

import spectral_confounds as sc
from spectral_confounds.aperiodic import fit_fooof

with warnings.catch_warnings(record=True, action="ignore"):
    from fooof import FOOOF

FREQS = np.arange(1, 40.5, 0.5)
SETTINGS = {"peak_width_limits": (1, 8), "max_n_peaks": 4, "min_peak_height": 0.1}


@pytest.mark.parametrize(
    ("files", "knee", "settings"),
    [
        (("freqs", "spectrum"), False, {}),
        (("freqs_2", "spectrum_2"), False, SETTINGS | {"peak_threshold": 1.5}),
        (("freqs_lfp", "spectrum_lfp"), True, SETTINGS),
        (("group_freqs", "group_powers"), False, SETTINGS),
    ],
)
def test_equals_direct_runs(data_dir, files, knee, settings):
    freqs, power = (np.load(data_dir / "spectra" / f"{name}.npy") for name in files)
    power = np.atleast_2d(power)
    fits = fit_fooof(freqs, power, (3, 40), knee=knee, **settings)
    for row, spectrum in enumerate(power):
        direct = FOOOF(aperiodic_mode="knee" if knee else "fixed", verbose=False, **settings)
        direct.fit(freqs, spectrum, [3, 40])
        fit = fits[row]
        ours = [fit.offset, *([fit.knee**fit.exponent] if knee else []), fit.exponent]
        np.testing.assert_allclose(ours, direct.aperiodic_params_, rtol=1e-10)
        peaks = np.stack([fit.peak_frequency, fit.peak_height, fit.peak_bandwidth], axis=1)
        np.testing.assert_array_equal(peaks[: fit.n_peaks], direct.peak_params_)
        np.testing.assert_allclose(np.log10(fit.model), direct.fooofed_spectrum_)
        assert fit.r_squared == direct.r_squared_


def test_peaks_are_rectangular():
    alpha, beta = (np.exp(-0.5 * (FREQS - centre) ** 2) for centre in (10, 22))
    power = 10 ** np.array([0 * alpha, alpha, alpha + 0.5 * beta]) / FREQS
    fit = fit_fooof(FREQS, power, (2, 40), **SETTINGS)
    assert fit.n_peaks.tolist() == [0, 1, 2]
    expected = [[np.nan, np.nan], [10, np.nan], [10, 22]]
    np.testing.assert_allclose(fit.peak_frequency, expected, atol=0.05)
    assert fit.peak_power[1, 0] == pytest.approx(0.9, rel=0.03)


def test_a_failed_fit_does_not_stop_the_batch(monkeypatch):
    real = FOOOF.fit

    def fail_on_the_loud_one(model):
        model._maxfev = 1 if model.power_spectrum[0] > 3 else 5000
        real(model)

    monkeypatch.setattr(FOOOF, "fit", fail_on_the_loud_one)
    power = np.array([[1], [1e6], [1]]) / (3 + FREQS)
    with pytest.warns(sc.SpectralWarning, match=r"failed for power\[1\]"):
        fit = fit_fooof(FREQS, power, (2, 40), max_n_peaks=1)
    assert np.isnan(fit.exponent).tolist() == [False, True, False]
    assert np.isnan(fit.model[1]).all()


def test_the_import_leaves_no_trace():
    code = (
        "import warnings, numpy as np, spectral_confounds as sc\n"
        "before = list(warnings.filters)\n"
        "sc.aperiodic.fit_fooof(np.arange(1, 41), 1 / np.arange(1, 41), (2, 40))\n"
        "assert warnings.filters == before"
    )
    run = subprocess.run(
        [sys.executable, "-W", "error", "-c", code], capture_output=True, text=True
    )
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
