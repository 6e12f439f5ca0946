"""Split each recording's change in power at one channel into its sources."""

from dataclasses import dataclass

import numpy as np

from ..._core import FloatArray
from ...aperiodic._account import (
    DB,
    SIZE,
    USUAL,
    People,
    Spectra,
    background_terms,
    fit_account,
    own_peaks,
    source_filters,
    usual_bands,
)
from ...aperiodic._model import Blur
from ...stats._verdict import Design, TTest
from ._meter import Power
from ._range import Range

_BROADEST = 0.15  # SD over frequency, as of beta; anything broader is a bend
_FEWEST_CYCLES = 1.2  # a shorter wavelet reaches 0 Hz, and the model could not use it
_MAIN_LOBE = 1 / np.e  # of a peak's height, as the wavelets show it
_ROUNDING = 1e-9  # of the power of identical trials is left when their mean is taken out
_MOST_BENDS = 6  # follows muscle, and the steep rise that a varying ERP leaves at the low end
_ERP_MISFIT = 0.15  # of the power that a varying ERP leaves, no smooth curve follows this share
_SHOWN = 0.05  # the level at which the ERP's slow power must be shown


@dataclass(frozen=True, eq=False)
class Sources:
    """Power in the units of `morlet_power`, (n_recordings, n_times, n_freqs)."""

    before: FloatArray  # the baseline's, with one time
    after: FloatArray
    changes: dict[str, FloatArray]  # of every source but the rhythm
    flexible_changes: dict[str, FloatArray]  # the fitted ones, if the background may bend more
    locked: FloatArray  # the phase-locked change that is no ERP, and so the rhythm's
    muscle: FloatArray  # the part of the background's change that is added noise
    rhythm_before: FloatArray  # with one time
    log_gain: FloatArray  # with one frequency: the change that the whole background shares
    steepening: FloatArray  # (n_recordings, n_times): the change of its exponent
    background: FloatArray  # like `Power.total`
    doubt: FloatArray  # (n_times, n_freqs): an error of the rhythm's effect in dB, beside an ERP

    @property
    def rhythm(self) -> FloatArray:
        """The change that is left for the rhythm."""
        return np.asarray(self.after - self.before - sum(self.changes.values()))


def find_sources(
    power: Power,
    n_trials: FloatArray,
    wavelets: Range,
    design: Design,
    band: FloatArray | None,
    wanted: slice = slice(None),
    n_jobs: int = 1,
) -> Sources:
    """Fit one account to the baselines and windows. Without a `band`, each wavelet is its own.

    The sources are given at the `wanted` wavelets, and the background at all.
    """
    people, (n_recordings, n_periods, n_freqs) = People.of(design), power.total.shape
    freqs, bandwidth = wavelets.freqs, wavelets.bandwidth

    def by_period(values: FloatArray) -> FloatArray:
        return values.reshape(n_recordings, n_periods, *values.shape[1:])

    def test_change(values: FloatArray) -> TTest:
        return design.test(_change(by_period(values)).mean(axis=1))

    owner = np.repeat(np.arange(n_recordings), n_periods)
    rows = People(
        people.person[owner], people.included[owner], people.stratum[owner], True, test_change
    )
    n_averages = np.outer(n_trials, wavelets.n_independent)
    # No background is phase-locked, so the account is of the rest of the power.
    unlocked = np.maximum(power.total - power.locked, _ROUNDING * power.total) / bandwidth
    blur = Blur.of_wavelets(np.maximum(wavelets.cycles, _FEWEST_CYCLES))
    spectra = Spectra(freqs, wavelets.included, unlocked.reshape(-1, n_freqs), n_averages, blur, [])
    edges = None if band is None else np.broadcast_to(band, (n_recordings, 2))
    bands = [] if edges is None else [edges[owner]]
    account = fit_account(
        spectra, rows.person, bands=bands, lines=False, n_jobs=n_jobs, progress=False
    )
    terms = background_terms(account, rows)

    curves = account.peak_curves[:, 0]
    if edges is None:
        own = (curves > _MAIN_LOBE * curves.max(axis=-1, keepdims=True)).mT
        limits = np.outer(freqs, [1 - 2 * _BROADEST, 1 + 2 * _BROADEST])
    else:
        own = own_peaks(account, rows, bands[0])
        limits = people.own_mean(edges)[people.first_rows, np.newaxis]
    rhythms = np.broadcast_to(_rhythms_in(limits, wavelets), (len(curves), n_freqs, n_freqs))
    # A broad beta that the model misses would pull the background after it.
    usual = _rhythms_in(np.reshape(list(usual_bands(freqs).values()), (-1, 2)), wavelets)
    own = np.broadcast_to(own, (*rhythms.shape[:2], curves.shape[1]))
    all_own = np.concatenate([usual.T[rhythms.argmax(axis=-1)] > _MAIN_LOBE, own], axis=-1)

    share_of_erp = _share_of_erp(power, design)
    erp = share_of_erp * _change(power.locked)
    rhythmic = (_change(power.total) - erp) / bandwidth
    seen = {"background": _change(unlocked), "flank": rhythmic, "crossing": rhythmic}

    def changes_with(bends: int) -> dict[str, FloatArray]:
        filters = source_filters(account, bends, usual, rhythms, all_own)
        return {
            key: _apply(filters[key][:, wanted], people, seen[key]) * bandwidth[wanted]
            for key in filters
        }

    before, after = power.total[:, :1, wanted], power.total[:, 1:, wanted]

    background = by_period(account.background[:, 0]) * bandwidth
    sizes = by_period(account.peak_changes[:, 0, SIZE])[:, :1]
    flanks = _apply(curves.mT * ~own, people, sizes) * bandwidth
    # Muscle and slow waves tilt the law too, so only what the whole range shares is a gain.
    law = _change(by_period(terms.law[:, 0]))
    shared = np.clip(0, law.min(axis=-1, keepdims=True), law.max(axis=-1, keepdims=True))
    return Sources(
        before=before,
        after=after,
        changes=changes_with(USUAL.bends) | {"erp": erp[..., wanted]},
        flexible_changes=changes_with(_MOST_BENDS),
        locked=(_change(power.locked) - erp)[..., wanted],
        muscle=_change(by_period(terms.noise[:, 0, wanted])) * np.sqrt(before * after),
        rhythm_before=before - (background[:, :1] + flanks)[..., wanted],
        log_gain=shared,
        steepening=_change(by_period(terms.exponent[:, 0])),
        background=background,
        doubt=(share_of_erp * _doubt_of_erp(unlocked, freqs, design))[:, wanted],
    )


def _change(values: FloatArray) -> FloatArray:
    return np.asarray(values[:, 1:] - values[:, :1])


def _apply(matrices: FloatArray, people: People, values: FloatArray) -> FloatArray:
    """Multiply each recording's values by its person's matrix."""
    products = np.empty((*values.shape[:-1], matrices.shape[1]))
    for person, matrix in enumerate(matrices):
        products[people.person == person] = values[people.person == person] @ matrix.T
    return products


def _rhythms_in(limits: FloatArray, wavelets: Range) -> FloatArray:
    """Return what the wavelets show of a rhythm in each band, from (..., 2) to (..., n_freqs)."""
    centre = np.nan_to_num(limits.mean(axis=-1, keepdims=True), nan=1.0)
    sd = np.fmin(np.diff(limits) / 4, _BROADEST * centre)
    blurred = np.hypot(sd, wavelets.freqs / (np.sqrt(2) * wavelets.cycles))
    return np.asarray(np.exp(-0.5 * ((wavelets.freqs - centre) / blurred) ** 2))


def _doubt_of_erp(unlocked: FloatArray, freqs: FloatArray, design: Design) -> FloatArray:
    """Return the misfit that the largest effect in the octave below each wavelet may leave."""
    effect = np.abs(design.estimate(DB * _change(np.log(unlocked))))
    below = (freqs <= freqs[:, np.newaxis]) & (freqs >= freqs[:, np.newaxis] / 2)
    return np.asarray(_ERP_MISFIT * np.max(effect[:, np.newaxis] * below, axis=-1))


def _share_of_erp(power: Power, design: Design) -> FloatArray:
    """Return how much of the effect on phase-locked power is an ERP's, (n_times, n_freqs).

    An ERP is a brief wave, whose power goes on down to the lowest frequencies. A phase-locked burst
    has none there, and counts as a rhythm.
    """
    locked, slow = (
        design.test(_change(x) / power.total[:, :1]) for x in (power.locked, power.slow)
    )
    shown = np.sign(locked.estimate) * slow.estimate - slow.margin(_SHOWN)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.nan_to_num(np.clip(shown / np.abs(locked.estimate), 0, 1)))
