"""Split an event-related change in power into a smooth change of the background and bumps.

The change, as a share of the baseline's background, is ``gain - 1 + bumps``. The log gain is a
rotation plus bends, which are held to the size of the change itself. A few bumps, the same for
all rows, keep rhythms from pulling the gain. They are only a guard: what counts as narrowband is
everything that the gain leaves.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._core import BoolArray, FloatArray
from ._change_terms import COMES_DOWN, bends, bumps, rotation

_MOST_BUMPS = 4
_BUMP_EVIDENCE = 5.0  # a squared z; each further bump needs this much more
_BUMP_DOUBT = 0.3  # a real bump departs from its Gaussian by this share of its height
_MISFIT = 0.03  # and any spectrum from the model by this share, however many trials there are
_UNLIKELY_DIP = 0.4
_BENDING = 0.3  # the bends' SD over the largest log gain, as for knees, floors and muscle
_STEPS = 5


@dataclass(frozen=True)
class Shapes:
    """The terms that a fit uses."""

    bumps: tuple[int, ...] = ()
    bent: bool = False


@dataclass(frozen=True)
class ChangeFit:
    """A fit to rows of change."""

    coefficients: FloatArray  # (n_rows, 2 + n_bends): level, steepening, bends
    gain: FloatArray  # (n_rows, n_freqs): the background's factor
    narrow: FloatArray  # (n_rows, n_freqs): the bumps


class ChangeModel:
    """The model for rows that have their own baselines, or share one.

    `background` and `height`, the baseline over that background, are (n_rows or 1, n_freqs).
    `counts` holds the independent values behind each bin, in the baseline and after it.
    `rhythms` are (n_freqs, n) shapes in power that may change.
    """

    def __init__(
        self,
        freqs: FloatArray,
        cycles: FloatArray,
        background: FloatArray,
        height: FloatArray,
        counts: tuple[FloatArray, FloatArray],
        included: BoolArray,
        rhythms: FloatArray,
    ) -> None:
        self.height, self.counts, self.included = height, counts, included
        self.smooth = np.column_stack([rotation(freqs), bends(freqs)])
        shapes = np.column_stack([rhythms, bumps(freqs, cycles)]) / background[..., np.newaxis]
        shapes /= np.maximum(shapes.max(axis=1, keepdims=True), np.finfo(float).tiny)
        narrow = shapes[:, [0, -1]].mean(axis=0).max(axis=0) < COMES_DOWN
        narrow[: rhythms.shape[1]] = True
        self.bumps = shapes[..., narrow]
        # Only a rhythm that is in the baseline can fall, so a dip elsewhere needs more evidence.
        share = np.einsum("nf,nfb->nb", 1 / height, self.bumps) / self.bumps.sum(axis=1)
        self.dip_weight = np.where(share < 0.85, 1.0, _UNLIKELY_DIP)

    def choose(self, change: FloatArray, bent: bool | None = None) -> Shapes:
        """Pick the bumps that the rows need and, unless told, whether the background bends."""
        if bent is None:
            straight = self.choose(change, False)
            if not straight.bumps:  # a bend that mattered would have drawn a bump
                return straight
            both = straight, self.choose(change, True)
            return min(both, key=lambda shapes: self._cost(change, shapes))
        chosen: list[int] = []
        most = min(_MOST_BUMPS, int(self.included.sum()) // 3 - 1)
        search = self._search(change, Shapes(tuple(chosen), bent))
        while len(chosen) < most:
            best, evidence = search.best(chosen)
            if evidence < _BUMP_EVIDENCE * (1 + len(chosen)):
                break
            chosen.append(best)
            # Earlier choices were made against a gain that the other bumps still pulled.
            for _ in range(2):
                search, before = self._search(change, Shapes(tuple(chosen), bent)), list(chosen)
                for slot in range(len(chosen)):
                    chosen[slot] = search.best(chosen[:slot] + chosen[slot + 1 :])[0]
                if chosen == before:
                    break
        return Shapes(tuple(chosen), bent)

    def fit(self, change: FloatArray, shapes: Shapes) -> ChangeFit:
        """Fit each row by Gauss-Newton steps."""
        chosen = np.broadcast_to(self.bumps[..., shapes.bumps], (*change.shape, len(shapes.bumps)))
        n_smooth = self.smooth.shape[1]
        coefficients = np.zeros((len(change), n_smooth))
        # The first step is a rotation in logarithms, which no size of change throws off.
        ratio = np.clip(1 + change / self.height, 1e-3, None)
        start = self.included / self._variance(0 * change, self.height - 1)
        coefficients[:, :2] = _times(
            _responses(self._design(np.ones_like(change), chosen, False), start, n_smooth),
            np.log(ratio),
        )[:, :2]
        gain, weights = self._gain(coefficients), self.included / self._variance(change)
        for _ in range(_STEPS):
            scale = self._scale(gain, shapes.bent)
            response = _responses(self._design(gain, chosen, shapes.bent), weights, n_smooth)
            solution = _times(response, change - (gain - 1) + gain * np.log(gain))
            coefficients += np.clip(solution[:, :n_smooth] * scale - coefficients, -1, 1)
            gain, narrow = self._gain(coefficients), _times(chosen, solution[:, n_smooth:])
            weights = self.included / self._variance(gain - 1, narrow)
        return ChangeFit(coefficients, gain, narrow)

    def _gain(self, coefficients: FloatArray) -> FloatArray:
        return np.asarray(np.exp(np.clip(coefficients @ self.smooth.T, -30, 30)))

    def _scale(self, gain: FloatArray, bent: bool) -> FloatArray:
        """Return the unit of each row's coefficients, in which the bends' prior SD is 1."""
        bending = bent * _BENDING * np.abs(np.log(gain[:, self.included])).max(axis=1)
        return np.where(np.arange(self.smooth.shape[1]) < 2, 1.0, bending[:, np.newaxis])

    def _variance(self, broad: FloatArray, narrow: FloatArray | float = 0.0) -> FloatArray:
        after = np.maximum(self.height + broad, 1e-3 * self.height)
        noise = self.height**2 / self.counts[0] + after**2 * (1 / self.counts[1] + _MISFIT**2)
        return np.asarray(noise + (_BUMP_DOUBT * narrow) ** 2)

    def _design(self, gain: FloatArray, chosen: FloatArray, bent: bool) -> FloatArray:
        scale = self._scale(gain, bent)[:, np.newaxis]
        return np.concatenate([gain[..., np.newaxis] * (self.smooth * scale), chosen], axis=-1)

    def _search(self, change: FloatArray, shapes: Shapes) -> _Search:
        """Linearise the gain about a fit, and whiten what it cannot follow."""
        fit = self.fit(change, shapes)
        root = np.sqrt(self.included / self._variance(np.maximum(change, fit.gain - 1)))
        smooth = self._design(fit.gain, np.empty((*change.shape, 0)), shapes.bent)
        # The bends' prior enters as further rows, whose data are zero.
        prior = np.eye(smooth.shape[-1])[2:]
        rows = smooth * root[..., np.newaxis], np.broadcast_to(prior, (len(change), *prior.shape))
        basis, triangle = np.linalg.qr(np.concatenate(rows, axis=1))
        target = change - (fit.gain - 1) + fit.gain * np.log(fit.gain)
        columns = np.concatenate(
            [self.bumps * root[..., np.newaxis], (target * root)[..., np.newaxis]], axis=-1
        )
        rest = -basis @ (basis[:, : change.shape[1]].mT @ columns)
        rest[:, : change.shape[1]] += columns
        occam = 2 * np.log(np.abs(np.diagonal(triangle, axis1=1, axis2=2)[:, 2:])).sum(axis=1)
        floor = 1e-4 * np.sum(columns[..., :-1] ** 2, axis=1) + np.finfo(float).tiny
        return _Search(rest, floor, self.dip_weight, occam)

    def _cost(self, change: FloatArray, shapes: Shapes) -> float:
        """Return twice the negative log evidence, over the rows that change most."""
        search = self._search(change, shapes)
        misfit = np.sum(search.beside(list(shapes.bumps))[..., -1] ** 2, axis=1) + search.occam
        size = np.sum(self.included * change**2 / self._variance(change), axis=1)
        return float(np.average(misfit, weights=size + np.finfo(float).tiny)) + _BUMP_EVIDENCE * (
            len(shapes.bumps) + shapes.bent
        )


@dataclass(frozen=True)
class _Search:
    """The bumps and, last, the data, (n_rows, n, n_bumps + 1), less what the gain can follow."""

    columns: FloatArray
    floor: FloatArray  # keeps a bump that adds nothing from dividing by zero
    dip_weight: FloatArray
    occam: FloatArray  # (n_rows,): what the bends' freedom costs in evidence

    def beside(self, others: list[int]) -> FloatArray:
        """Return the columns less what the other bumps can follow."""
        taken = np.linalg.qr(self.columns[..., others])[0]
        return np.asarray(self.columns - taken @ (taken.mT @ self.columns))

    def best(self, others: list[int]) -> tuple[int, float]:
        """Return the bump that explains most beside the others, and its highest squared z."""
        rest = self.beside(others)
        match = _times(rest.mT, rest[..., -1])[:, :-1]
        size = np.einsum("nfb,nfb->nb", rest, rest)[:, :-1] + self.floor
        scores = match**2 / size * np.where(match > 0, 1.0, self.dip_weight)
        # Rows with little to say, such as those before the event, barely vote.
        best = int(np.argmax(np.sum(scores**2 / (scores + _BUMP_EVIDENCE), axis=0)))
        return best, float(scores[:, best].max())


def _responses(design: FloatArray, weights: FloatArray, n_smooth: int) -> FloatArray:
    """Return the matrices that take each row's data to its weighted least-squares solution."""
    weighted = design.mT * weights[..., np.newaxis, :]
    normal = weighted @ design
    diagonal = np.arange(normal.shape[-1])
    normal[..., diagonal, diagonal] *= 1 + 1e-9  # survives bumps that coincide
    normal[..., diagonal, diagonal] += np.finfo(float).tiny + (diagonal >= 2) * (
        diagonal < n_smooth
    )
    return np.asarray(np.linalg.solve(normal, weighted), dtype=np.float64)


def _times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return np.asarray((matrices @ vectors[..., np.newaxis])[..., 0])
