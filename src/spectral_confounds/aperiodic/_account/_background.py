"""Split each recording's background into a power law and the noise that is added to it."""

from dataclasses import dataclass

import numpy as np

from ..._core import FloatArray
from ._fit import least_squares, row_by_row
from ._people import People
from ._types import SHIFT, SIZE, USUAL, WIDENING, Account, peak_shapes

_MUSCLE_CORNER = 25.0  # Hz: muscle activity rises up to about here, and then levels off
_TOP = 0.8  # of the highest frequency: from here on, added noise shows most


@dataclass(frozen=True)
class BackgroundTerms:
    """The terms of each recording's background, in natural logs of power."""

    level: FloatArray  # (n_recordings, n_channels): that of the law, at the mean log frequency
    exponent: FloatArray  # (n_recordings, n_channels)
    noise: FloatArray  # (n_recordings, n_channels, n_freqs): what muscle or a floor adds, about 0
    exponent_error: FloatArray  # (n_channels,): how far the kinds of noise disagree on the effect
    log_freqs: FloatArray  # about their mean

    @property
    def law(self) -> FloatArray:
        """The log of each recording's power law, (n_recordings, n_channels, n_freqs)."""
        return self.level[..., np.newaxis] - self.exponent[..., np.newaxis] * self.log_freqs


def added_noise(freqs: FloatArray) -> FloatArray:
    """Return the spectra of muscle activity and of a white floor, (2, n_freqs)."""
    muscle = (freqs**2 / (freqs**2 + _MUSCLE_CORNER**2)) ** 1.5
    return np.array([muscle, np.ones(freqs.size)])


def background_terms(account: Account, people: People) -> BackgroundTerms:
    """Fit a line and the person's peaks to each log spectrum, with and without added noise."""
    freqs, person = account.freqs, people.person
    log_freqs = np.log(freqs) - np.log(freqs[account.included]).mean()
    line = np.array([np.ones(freqs.size), -log_freqs])
    rhythms = account.own_model - account.own_background

    # What all people share cancels in every effect, and its curvature would bend each one's line.
    typical = people.group_mean(np.log(account.own_background)[person])
    typical_line = typical[..., account.included] @ np.linalg.pinv(line[:, account.included])
    logs = np.log(account.power) - np.log(account.own_model / account.own_background)[person]
    logs -= typical - typical_line @ line

    peaks = [
        peak_shapes(freqs, account.peak_curves, account.peak_sd, k) for k in (SIZE, SHIFT, WIDENING)
    ]
    shapes = np.concatenate([*peaks, account.unfound], axis=2) / account.own_model[:, :, np.newaxis]
    shapes = np.concatenate(
        [np.broadcast_to(line, (*shapes.shape[:2], *line.shape)), shapes], axis=2
    )
    solve = least_squares(shapes, account.weights, n_free=len(line))
    plain = row_by_row(solve[:, :, : len(line)], person, logs)

    # Noise shows in proportion to what it is added to: the person's spectrum, or the group's.
    under = account.own_model if people.paired else np.exp(typical[people.first_rows]) + rhythms
    noise = added_noise(freqs) / under[:, :, np.newaxis]
    mimicked = noise @ solve.mT  # the sizes of the other shapes that each kind passes for
    telling = (noise - mimicked @ shapes) * account.weights[:, :, np.newaxis]
    information = np.vecdot(telling, noise)[person]
    scores = row_by_row(telling, person, logs) / np.sqrt(information)
    amounts = scores / np.sqrt(information)
    corrections = amounts[..., np.newaxis] * mimicked[person][..., : len(line)]

    at_top = account.included & (freqs >= _TOP * freqs[account.included][-1])
    top = logs[..., at_top].mean(axis=-1)
    chances = _chances(people, scores, top, account.flexibility.odds_of_noise)
    correction = np.sum(chances[..., np.newaxis] * corrections, axis=2)
    level, exponent = np.moveaxis(plain - correction, -1, 0)
    effects = people.test(corrections[..., 1]).estimate
    variance = np.vecdot(chances, effects**2) - np.vecdot(chances, effects) ** 2
    curves = row_by_row(noise.mT, person, chances * (amounts - people.group_mean(amounts)))
    return BackgroundTerms(level, exponent, curves, np.sqrt(np.maximum(variance, 0)), log_freqs)


def _chances(people: People, scores: FloatArray, top: FloatArray, odds: float) -> FloatArray:
    """Return how probable it is that each kind of noise follows the effect, (n_channels, 2).

    The spectra must bend as that kind would bend them, which the `scores` measure. And noise only
    adds power, so the `top` of the range must move with it. The weaker of the two signs counts.
    """
    test = people.test(scores)
    t = np.nan_to_num(test.estimate / test.stderr.min(axis=-1, keepdims=True))
    t_at_top = np.nan_to_num(people.test(top).statistic)[..., np.newaxis]
    # The scores have one scale, so the kind that fits better has the larger t.
    best = np.take_along_axis(t, np.abs(t).argmax(axis=-1, keepdims=True), axis=-1)
    shown = np.clip(np.sign(best) * t_at_top, 0, np.abs(best))
    log_odds = np.log(odds) + (shown**2 + t**2 - best**2) / 2
    total = np.logaddexp(0.0, np.logaddexp.reduce(log_odds, axis=-1, keepdims=True))
    return np.asarray(np.exp(log_odds - total))


def exponent_of(freqs: FloatArray, logs: FloatArray) -> FloatArray:
    """Return the exponent of the least-squares line through natural logs of power."""
    x = np.log(freqs) - np.log(freqs).mean()
    return np.asarray(-logs @ x / (x @ x))


def describe_background() -> str:
    """Say, for a methods section, how the background's law was found."""
    return (
        "A line in log-log coordinates and the person's peaks were fitted to each log spectrum: "
        "alone, with added muscle activity, and with an added white floor. The three fits were "
        "averaged by their posterior probability, given the effect's t on each added term and "
        f"prior odds of {USUAL.odds_of_noise:g} for each. Their disagreement was counted in the "
        "standard error."
    )
