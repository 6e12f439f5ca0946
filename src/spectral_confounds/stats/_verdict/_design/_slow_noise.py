"""The ways in which one person's windows may depend on each other in time.

The noise is a sum of simple processes: independent noise, and noise whose correlation decays
exponentially with one time constant. Sums of these give a short memory, as overlapping windows
have, and slow changes from 1/f noise to a random walk. All use the true times, so gaps count.
"""

import numpy as np
from scipy import linalg

from ...._core import FloatArray

_SHORT_MEMORIES = 5  # time constants of up to 8 steps between windows
_BREAK = 5  # after a gap of more steps than this, a new run may have a level of its own
_BESIDE_RUNS = (100.0, 1.0, 0.1)  # the slow changes, against such levels
_SHORT_LEVELS = (1.0, 3.0, 10.0, 30.0, 300.0)  # against the independent noise
# Against both, at the slowest change that a record shows. None is 0: real EEG always drifts.
_SLOW_LEVELS = 10 ** np.r_[np.arange(-1.5, 3, 0.5), 3, 4, 5, 7]


def candidate_variances(sums: FloatArray, time: FloatArray) -> FloatArray:
    """Return the variance of weighted sums of windows under each candidate for the noise.

    `sums` is (n_windows, n_sums), each of unit length and zero mean, the slowest change first and
    the estimate last. `time` is increasing. The result is (n_candidates, n_sums), each candidate
    up to a factor.
    """
    steps = np.diff(time) / np.median(np.diff(time))
    constants = 2.0 ** np.arange(-1, max(np.log2(steps.sum()) + 3, _SHORT_MEMORIES))
    decaying = np.array([_variances(sums, np.exp(-steps / constant)) for constant in constants])
    memories = _by_slowest(decaying[:_SHORT_MEMORIES])
    short = np.vstack([np.ones(sums.shape[1]), *(1 + level * memories for level in _SHORT_LEVELS)])
    # Spectra that fall as 1/f, as 1/f^1.5, and as a random walk's.
    slow = _by_slowest(np.array([decaying.sum(axis=0), constants**0.5 @ decaying, decaying[-1]]))
    if (breaks := np.flatnonzero(steps > _BREAK) + 1).size:
        runs = np.square(np.add.reduceat(sums, np.r_[0, breaks])).sum(axis=0)
        slow = np.vstack([share * slow + runs / runs[:-1].max() for share in _BESIDE_RUNS])
    slow = np.vstack([level * slow for level in _SLOW_LEVELS])
    return np.asarray((_by_slowest(short)[:, np.newaxis] + slow).reshape(-1, sums.shape[1]))


def _variances(sums: FloatArray, correlations: FloatArray) -> FloatArray:
    """Return each sum's variance, given the correlation of each window with the next."""
    bands = np.array([np.ones(len(sums)), np.r_[-correlations, 0.0]])
    remembered = linalg.solve_banded((1, 0), bands, sums, check_finite=False)
    return np.asarray(2 * np.einsum("wk,wk->k", sums, remembered) - 1)


def _by_slowest(variances: FloatArray) -> FloatArray:
    return variances / variances[:, :1]
