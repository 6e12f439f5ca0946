"""Split each recording's background into a power law and the noise that is added to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..._core import FloatArray
from ._linear import least_squares, row_by_row
from ._people import People
from ._types import USUAL, Account, Flexibility

_MUSCLE_CORNER = 25.0  # Hz: muscle activity rises up to about here, and then levels off
_MUSCLE_RISE = 2.5  # its slope in log-log below that: between a gentle and a steep one
_TOP = 0.8  # of the highest frequency: from here on, added noise shows most
_SHOWN = 0.25  # of what the noise adds at the top must show there; a steeper law may hide the rest
_LARGEST_NOISE = 3.0  # in log power: a prior SD, since on a flat spectrum a floor is just a level


@dataclass(frozen=True)
class BackgroundTerms:
    """The terms of each recording's background, in natural logs of power.

    Each is estimated three times: with no added noise, with muscle, and with a white floor.
    """

    estimates: Mapping[str, FloatArray]  # by name, each (n_recordings, n_channels, 3)
    chances: FloatArray  # (n_channels, 3): how probable each of the three is
    noise: FloatArray  # (n_recordings, n_channels, n_freqs): what the added noise adds, about 0
    log_freqs: FloatArray  # about their mean

    def values(self, name: str) -> FloatArray:
        """Return a term's estimates, averaged by their chances."""
        return np.asarray(np.vecdot(self.estimates[name], self.chances))

    def error(self, name: str, people: People) -> FloatArray:
        """Return how far the three estimates of a term's effect disagree, (n_channels,)."""
        effects = people.test(self.estimates[name]).estimate
        apart = effects - np.vecdot(effects, self.chances)[:, np.newaxis]
        return np.asarray(np.sqrt(np.vecdot(apart**2, self.chances)))

    @cached_property
    def level(self) -> FloatArray:
        """The power law's height at the mean log frequency."""
        return self.values("level")

    @cached_property
    def exponent(self) -> FloatArray:
        """The power law's exponent."""
        return self.values("exponent")

    @cached_property
    def law(self) -> FloatArray:
        """The log of each recording's power law, (n_recordings, n_channels, n_freqs)."""
        return self.level[..., np.newaxis] - self.exponent[..., np.newaxis] * self.log_freqs

    @property
    def bent_law(self) -> FloatArray:
        """The same with its bend."""
        return self.law + self.values("bend")[..., np.newaxis] * _bend(np.exp(self.log_freqs))


def background_terms(account: Account, people: People) -> BackgroundTerms:
    """Fit a line and the person's peaks to each log spectrum, with and without added noise."""
    freqs, included, person = account.freqs, account.included, people.person
    centre = np.log(freqs[included]).mean()
    line = np.array([np.ones(freqs.size), centre - np.log(freqs)])

    # What all people share cancels in every effect, and its curvature would bend each one's line.
    typical = people.group_mean(np.log(account.own_background)[person])
    curvature = typical - typical[..., included] @ np.linalg.pinv(line[:, included]) @ line
    over_background = account.own_model / account.own_background
    logs = np.log(account.power / over_background[person]) - curvature

    peaks = np.concatenate([account.peak_shapes, account.unfound], axis=2)
    lines = np.broadcast_to(line, (*peaks.shape[:2], *line.shape))
    shapes = np.concatenate([lines, peaks / account.own_model[:, :, np.newaxis]], axis=2)
    solve = least_squares(shapes, account.weights, n_free=len(line))
    plain = row_by_row(solve[:, :, : len(line)], person, logs)

    # Noise shows in proportion to what it is added to: the person's spectrum, or the group's.
    under = account.own_model
    if not people.paired:
        under = under - account.own_background + np.exp(typical[people.first_rows])
    noise = _added_noise(freqs) / under[:, :, np.newaxis]
    extras = np.concatenate([noise, np.broadcast_to(_bend(freqs), noise[:, :, :1].shape)], axis=2)

    # Each extra shape is measured by what the line and the peaks cannot mimic of it.
    mimicked = extras @ solve.mT
    telling = (extras - mimicked @ shapes) * account.weights[:, :, np.newaxis]
    overlaps = (telling @ extras.mT)[person]
    at_top = included & (freqs >= _TOP * freqs[included][-1])
    noise_at_top = noise[..., at_top].mean(axis=-1)[person]
    information = np.diagonal(overlaps, axis1=-2, axis2=-1).copy()
    information[..., :-1] += (noise_at_top / _LARGEST_NOISE) ** 2
    sizes = row_by_row(telling, person, logs) / information
    amounts, bend = sizes[..., :-1], sizes[..., -1]

    scores = amounts * np.sqrt(information[..., :-1])
    top = logs[..., at_top].mean(axis=-1, keepdims=True)
    chances = _chances(people, scores, top - _SHOWN * amounts * noise_at_top, account.flexibility)

    def three_ways(alone: FloatArray, per_amount: FloatArray) -> FloatArray:
        with_noise = alone[..., np.newaxis] - amounts * per_amount
        return np.concatenate([alone[..., np.newaxis], with_noise], axis=-1)

    level, exponent = (three_ways(plain[..., k], mimicked[person][..., :-1, k]) for k in (0, 1))
    estimates = {
        "level": level,
        "exponent": exponent,
        "offset": level + centre * exponent,
        "bend": three_ways(bend, overlaps[..., -1, :-1] / information[..., -1:]),
        "muscle": three_ways(0 * bend, -noise_at_top),
    }
    added = row_by_row(noise.mT, person, chances[:, 1:] * amounts)
    return BackgroundTerms(estimates, chances, added, -line[1])


def _added_noise(freqs: FloatArray) -> FloatArray:
    """Return the spectra of muscle activity and of a white floor, (2, n_freqs)."""
    muscle = (freqs**2 / (freqs**2 + _MUSCLE_CORNER**2)) ** (_MUSCLE_RISE / 2)
    return np.array([muscle, np.ones(freqs.size)])


def _bend(freqs: FloatArray) -> FloatArray:
    """Return a parabola in log frequency that is 0 at the ends of the range and 1 in its middle."""
    return 1 - np.interp(np.log(freqs), np.log(freqs[[0, -1]]), [-1, 1]) ** 2


def _chances(
    people: People, scores: FloatArray, top: FloatArray, flexibility: Flexibility
) -> FloatArray:
    """Return how probable it is that no noise, muscle or a floor follows the effect.

    The spectra must bend as that kind would bend them, which the `scores` measure. And noise only
    adds power, so the `top` of the range must move with it. The weaker of the two signs counts.
    """
    test = people.test(scores)
    t = np.nan_to_num(test.estimate / test.stderr.min(axis=-1, keepdims=True))
    # The scores have one scale, so the kind that fits better has the larger t.
    better = np.abs(t).argmax(axis=-1, keepdims=True)
    best = np.take_along_axis(t, better, axis=-1)
    t_at_top = np.take_along_axis(np.nan_to_num(people.test(top).statistic), better, axis=-1)
    shown = np.clip(np.sign(best) * t_at_top, 0, np.abs(best))
    log_odds = np.log(flexibility.odds_of_noise) + (shown**2 + t**2 - best**2) / 2
    return np.asarray(special.softmax(np.column_stack([np.zeros(len(t)), log_odds]), axis=-1))


def exponent_of(freqs: FloatArray, logs: FloatArray) -> FloatArray:
    """Return the exponent of the least-squares line through natural logs of power."""
    x = np.log(freqs) - np.log(freqs).mean()
    return np.asarray(-logs @ x / (x @ x))


def describe_background() -> str:
    """Say, for a methods section, how the background's law was found."""
    return (
        "A line in log-log coordinates and the person's peaks were fitted to each log spectrum: "
        "alone, with added muscle activity, and with an added white floor. The three fits were "
        "averaged by their posterior probability. That followed from the effect's t on the added "
        "term and at the top of the range, and from prior odds of "
        f"{USUAL.odds_of_noise:g} for each term. Their disagreement was counted in the standard "
        "error."
    )
