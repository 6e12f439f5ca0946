"""Split the recordings' change in power, and choose the scale on which it is tested."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from ..._core import BoolArray, FloatArray
from ...aperiodic._model import split_change
from ...stats._verdict import Design
from ._fall import RHYTHM_SHARE, Falls, expect_falls, log_share
from ._power import Power, Wavelets, mean_within

# Whose baseline a change is measured against.
Scale: TypeAlias = Literal["recording", "subject", "study"]
Curve: TypeAlias = Literal["linear", "asinh", "log"]

# A difference need not be proven to fit about as well as none: this t is one-sided 10%.
PLAUSIBLE = 1.28
# A phase-locked wave counts as a rhythm if its envelope's SD is this many cycles or more.
_FEWEST_CYCLES = 1 / 3
# An ERP lifts the whole lowest octave, which is sharp enough to ask a t of one-sided 5% of it.
_ERP_EVIDENCE = 1.64
_MOSTLY_LOCKED = 0.8  # of a response, from which its rest is little but noise


@dataclass(frozen=True, eq=False)
class Split:
    """Each recording's change in power, in parts. NaN for those that do not count."""

    wavelets: Wavelets
    power: Power
    design: Design
    background: FloatArray  # (n, n_freqs): in the baseline
    broadband: FloatArray  # (n, n_freqs): its change
    steepening: FloatArray  # (n,)
    against: Scale = "recording"
    locked_only: bool = False  # whether only the phase-locked part is tested
    suppressed: bool = False  # whether the event takes from a rhythm of the baseline
    levelled: bool = False  # whether its falls are tested as if all had one share of that rhythm

    @cached_property
    def used(self) -> BoolArray:
        """The recordings that count."""
        return np.isfinite(self.steepening)

    @cached_property
    def narrowband(self) -> FloatArray:
        """What the background's change leaves, (n, n_freqs)."""
        return np.asarray(self.power.change - self.broadband)

    @cached_property
    def level(self) -> FloatArray:
        """The band's power in the baseline."""
        return np.where(self.used, self.wavelets.in_band(self.power.total[:, 0]), np.nan)

    @cached_property
    def rhythm(self) -> FloatArray:
        """The baseline's power above its background, (n, n_freqs)."""
        return np.asarray(self.power.unlocked[:, 0] - self.background)

    @cached_property
    def has_rhythm(self) -> bool:
        """Whether the band holds a rhythm in the baseline, in some cell of the design."""
        shares = self.cell_means(self.wavelets.in_band(self.rhythm) / self.level)
        return bool(np.nanmax(shares) >= RHYTHM_SHARE)

    @cached_property
    def falls(self) -> bool:
        """Whether the event lowers the band's narrowband power, on average."""
        return bool(np.nanmean(self.wavelets.in_band(self.narrowband) / self.level) < 0)

    @cached_property
    def scale(self) -> FloatArray:
        """The baseline power that each recording's change is measured against."""
        if self.against == "study":
            return mean_within(self.level, np.zeros_like(self.design.subject))
        if self.against == "subject":
            return np.exp(mean_within(np.log(self.level), self.design.subject))
        return self.level

    @property
    def curve(self) -> Curve:
        """The scale on which shares are tested.

        Large responses are lognormal, so beyond 100% the scale turns logarithmic. Not so for an
        interaction, which that would make out of two effects that merely add. A suppression is a
        factor on the recording's own baseline, and so is logarithmic throughout.
        """
        if self.suppressed and self.against == "recording":
            return "log"
        return "linear" if is_interaction(self.design) else "asinh"

    @cached_property
    def expected(self) -> Falls | None:
        """What the baselines' rhythms say of a suppression, if its falls are levelled."""
        if not self.levelled:
            return None
        change, rhythm = map(self.wavelets.in_band, (self.narrowband, self.rhythm))
        return expect_falls(change / self.level, rhythm / self.level, self.design)

    def tested(self, without: FloatArray | float = 0.0) -> FloatArray:
        """Return the band's narrowband change, less some power, in percent of the scale."""
        shares = self._shares(without)
        return 100 * (shares if self.expected is None else self.expected.levelled(shares))

    def _shares(self, without: FloatArray | float = 0.0, times: float = 1.0) -> FloatArray:
        change = self.power.locked_change if self.locked_only else self.narrowband
        share = times * (self.wavelets.in_band(change) - without) / self.scale
        if self.curve == "log":
            return log_share(share)
        return np.asarray(np.arcsinh(share) if self.curve == "asinh" else share)

    def effect_on(self, spectra: FloatArray) -> FloatArray:
        """Return the effect on (n, n_freqs), as a share of the scale and weighted as is tested."""
        shares = spectra / self.scale[:, np.newaxis]
        if self.expected:
            usual = self.cell_means(self.design.remove(shares))
            shares = usual + self.expected.weights[:, np.newaxis] * (shares - usual)
        return self.design.estimate(shares)

    def cell_means(self, values: FloatArray) -> FloatArray:
        """Return the mean of (n, ...) over each recording's cell of the design."""
        return mean_within(values, self.design.cells)

    @cached_property
    def leverage(self) -> FloatArray:
        """How fast each cell's tested value grows with the log of its response, less the effect."""
        growth = 100 * (self._shares(times=1.01) - self._shares()) / 0.01
        return self.cell_means(self.design.remove(growth))

    @cached_property
    def scale_pull(self) -> FloatArray:
        """What the subjects' baselines would alone put in their tested values.

        An added response is the same whatever the baseline, while a fall grows with the rhythm.
        """
        if self.suppressed:
            share = self.wavelets.in_band(self.rhythm) / self.scale
            return np.asarray(self.leverage * (share / np.nanmean(np.abs(share)) - 1))
        logs = np.log(self.scale)
        return np.asarray(-self.leverage * (logs - np.nanmean(logs)))

    @property
    def scale_can_differ(self) -> bool:
        """Whether the effect compares recordings that have different scales."""
        between = self.design.rows().column > 0
        return self.against == "recording" or (self.against == "subject" and between)

    @cached_property
    def erp_differs(self) -> bool:
        """Whether there is a phase-locked effect that reaches lower than a rhythm's would."""
        freqs, inside = self.wavelets.freqs, self.wavelets.inside
        widths = self.wavelets.cycles / (2 * np.pi * freqs)
        # A wave that is briefer than the wavelets has power in inverse proportion to their length².
        locked = self.power.locked_change * widths**2 / self.scale[:, np.newaxis]
        locked *= np.sign(self.design.estimate(locked)[inside].sum())
        energy = self.design.estimate(locked)
        peak = inside.start + int(energy[inside].argmax())
        kept = widths**2 / (widths**2 + (_FEWEST_CYCLES / freqs[peak]) ** 2)
        off = 2 * np.pi * _FEWEST_CYCLES * (freqs / freqs[peak] - 1)
        briefest = kept * np.exp(-kept * off**2)
        excess = energy[0] - energy[peak] * briefest[0] / briefest[peak]
        low = self.design.test(locked[:, freqs < 2 * freqs[0]].mean(axis=1))
        return bool(excess >= 0 and low.estimate > _ERP_EVIDENCE * low.stderr)


def split_power(wavelets: Wavelets, power: Power, design: Design, alpha: float) -> Split:
    """Follow the background in the power that is not phase-locked, and choose the scale.

    Shares of a recording's own baseline are free of its gain, which differs tenfold between
    people. But where baselines differ along the design, shares are confounded as decibels are.
    Then a subject's recordings get one scale, or if need be the whole study does.
    """
    used = design.usable(power.finite)
    background, broadband = np.full((2, *power.change.shape), np.nan)
    steepening = np.full(used.size, np.nan)
    density = power.unlocked[used] / wavelets.bandwidth
    change = split_change(
        wavelets.freqs,
        wavelets.cycles,
        density[:, 0],
        density[:, 1:],
        n_trials=power.n_trials[used],
        durations=wavelets.durations,
        cells=design.cells[used],
        band=wavelets.band,
        included=wavelets.included,
    )
    background[used] = change.baseline * wavelets.bandwidth
    broadband[used] = change.power[:, 0] * wavelets.bandwidth
    steepening[used] = change.exponent[:, 0]
    split = Split(wavelets, power, design, background, broadband, steepening)
    split = replace(split, suppressed=split.falls and split.has_rhythm)
    for wider in ("subject", "study"):
        if split.scale_can_differ and _scale_misleads(split, alpha):
            split = replace(split, against=wider)
    return replace(split, locked_only=_only_evoked(split, alpha), levelled=_can_level(split, alpha))


def _scale_misleads(split: Split, alpha: float) -> bool:
    """Tell whether the scales differ along the design, and the response is not seen to follow."""
    logs, test = np.log(split.scale), split.design.test
    # A difference along one term turns the other's effect into an interaction.
    differ = any(test(x).pvalue < alpha for x in (logs, split.leverage * (logs - np.nanmean(logs))))
    pull = test(split.scale_pull)
    return bool(differ and (not split.suppressed or abs(pull.estimate) > PLAUSIBLE * pull.stderr))


def _can_level(split: Split, alpha: float) -> bool:
    """Tell whether a suppression's rhythms are alike along the design.

    If they are not, the answer would rest on how exactly their shares were measured.
    """
    falls = replace(split, levelled=split.curve == "log").expected
    return falls is not None and bool(split.design.test(falls.extra).pvalue >= alpha)


def _only_evoked(split: Split, alpha: float) -> bool:
    """Tell whether every cell's response is phase-locked, with no sign of an effect on the rest.

    The phase-locked part is then the sharper test, as the trials' mean holds little background.
    """
    locked = split.wavelets.in_band(split.power.locked_change) / split.scale
    rest = split.wavelets.in_band(split.narrowband) / split.scale - locked
    size, other = (split.cell_means(part)[split.used] for part in (locked, rest))
    mostly = np.all(size > _MOSTLY_LOCKED * (size + np.abs(other)))
    return bool(mostly and split.design.test(rest).pvalue >= alpha)


def is_interaction(design: Design) -> bool:
    """Tell whether the design has two terms."""
    return "by" in design.to_table()
