"""Turn each source's change in power into its part of an effect in decibels."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..._core import FloatArray, Pair
from ...aperiodic._account import DB, People, logarithmic_mean
from ...stats._verdict import (
    Design,
    Part,
    TTest,
    check_assume,
    one_sample_design,
    require_design,
    within_term_of_interaction,
)
from ._meter import Power
from ._range import Range
from ._sources import Sources

PARTS = {
    "background": Part("Background's change", "the background's event-related change"),
    "muscle": Part("Muscle or a noise floor", "muscle activity or a floor of noise"),
    "level": Part("Baseline's level", "the baseline's level"),
    "flank": Part("A neighbour's flank", "the flank of a rhythm outside the band"),
    "crossing": Part("A peak that moves", "a peak that moves across the band's edge"),
    "erp": Part("The ERP", "the ERP"),
    "outlying": Part("Outlying trials", "a few outlying trials"),
    "averaging": Part("Averaging in dB", "the averaging of decibels over the window"),
    "rhythm": Part("The band's own rhythm", "the band's own rhythm"),
}
SMALLEST_EFFECT = 1.0  # dB
# To allow in full for every source that a model measures would cost most of a study's power. Each
# counts as far as the study shows it to follow the effect. These are its odds beforehand.
_ODDS = 0.2
_ROUNDING = 1e-12  # of the baseline's power
_PUREST = 0.95  # no more of a baseline is rhythm than this


@dataclass(frozen=True, eq=False)
class Question:
    """A design's effect on event-related power or, `alone`, the change against the baseline."""

    design: Design
    alone: bool
    assumptions: tuple[str, ...]

    @classmethod
    def of(cls, design: object, n_recordings: int, assume: object) -> "Question":
        """Check the user's arguments."""
        alone = design is None
        made = one_sample_design(n_recordings) if alone else require_design(design, n_recordings)
        return cls(made, alone, check_assume(assume))

    @property
    def by_trial(self) -> bool:
        """Whether each row of the design is a single trial."""
        return self.design._time is not None

    def parts(self, power: Power, sources: Sources) -> dict[str, dict[str, FloatArray]]:
        """Return every part but the rhythm's by assumption, (n_recordings, n_times, n_freqs)."""
        shared = self._as_shown(lambda x: self._in_decibels(x, sources), sources)
        outlying = power.outlying[:, 1:]
        of_mean_power = DB * np.log(sources.after / sources.before)
        own_part = of_mean_power - sum(shared.values())
        muscle = self._in_decibels(sources.muscle, sources)
        shared |= {
            "background": shared["background"] - muscle,
            "muscle": muscle,
            "outlying": outlying,
            "averaging": power.decibels[:, 1:] - outlying - of_mean_power,
        }
        explained = {}
        if "adds" in self.assumptions:
            explained["adds"] = shared | {"level": self._level_if_added(sources, own_part)}
        if "scales" in self.assumptions:
            scaled, level = self._parts_if_scaled(sources)
            explained["scales"] = shared | {
                "background": shared["background"] + scaled,
                "level": level,
            }
        return explained

    def doubt(self, sources: Sources) -> FloatArray:
        """Return the error of the rhythm's effect that its values do not show, (n_times, n_freqs).

        A source that may or may not follow the effect leaves all of its part in doubt, or none.
        """
        fitted = np.stack([sources.changes[key] for key in sources.flexible_changes], axis=1)
        test = self.design.test(self._in_decibels(fitted, sources))
        chance = _chance_of(test)
        variance = np.sum(chance * (1 - chance) * np.nan_to_num(test.estimate) ** 2, axis=0)
        return np.asarray(np.hypot(np.sqrt(variance), sources.doubt))

    def describe(self, wavelets: Range, averaged: str, baseline: Pair) -> str:
        """Write the opening of the methods text."""
        freqs, cycles = wavelets.freqs, wavelets.cycles
        assumed = {
            "adds": "that the response adds to the baseline",
            "scales": "that it scales with the baseline and with the background's gain",
        }
        return (
            f"Trial-averaged power was computed with {freqs.size} Morlet wavelets from "
            f"{freqs[0]:.3g} to {freqs[-1]:.3g} Hz ({cycles[0]:.3g} to {cycles[-1]:.3g} cycles), "
            f"in decibels from a baseline of {baseline[0]:.3g} to {baseline[1]:.3g} s, and "
            f"{averaged}. Decibels depend on the level of the 1/f background (Gyurkovics et al., "
            "2021, NeuroImage, doi:10.1016/j.neuroimage.2021.118192), which can itself change "
            "after an event (Gyurkovics et al., 2022, J Neurosci, "
            "doi:10.1523/JNEUROSCI.0414-22.2022). Each person's mean spectrum was therefore "
            "modelled as a smooth background plus peaks, and these shapes, with one more peak in "
            "the band, were fitted to each change from the baseline by weighted least squares. "
            "The corrected effect is the part of the usual one that was not made by the "
            "background, the baseline's level, rhythms outside the band, peaks that moved, the ERP "
            "or outlying trials. A source that the model measures, and the baseline's level, "
            "counted by the posterior probability that it followed the effect, given its t and "
            f"prior odds of {_ODDS:g}. That doubt, and any ERP, widened the corrected "
            "effect's interval. It was computed assuming "
            f"{', and assuming '.join(assumed[name] for name in self.assumptions)}."
        )

    @cached_property
    def _people(self) -> People:
        return People.of(self.design)

    def _typical(self, values: FloatArray) -> FloatArray:
        """Give each recording the mean of those that the effect compares it with."""
        if self.design.paired and within_term_of_interaction(self.design) is None:
            return self._people.own_mean(values)
        return replace(self._people, stratum=0 * self.design.subject).group_mean(values)

    def _cell_mean(self, values: FloatArray) -> FloatArray:
        return replace(self._people, stratum=self.design.cells).group_mean(values)

    def _chance(self, values: FloatArray) -> FloatArray:
        """Return how probable it is that the design has an effect on the values."""
        return _chance_of(self.design.test(values))

    def _as_shown(
        self, scale: Callable[[FloatArray], FloatArray], sources: Sources
    ) -> dict[str, FloatArray]:
        """Scale each source's change, and shrink its effect as far as that is not shown."""
        unlocked = sources.after - sources.before - sources.locked
        stacked = [unlocked, *sources.changes.values(), *sources.flexible_changes.values()]
        scaled = iter(scale(np.stack(stacked, axis=1)).swapaxes(0, 1))  # one call is quicker
        induced, parts = next(scaled), {key: next(scaled) for key in sources.changes}
        for key, flexible in zip(sources.flexible_changes, scaled, strict=True):
            # A stiff curve overshoots beside a steep rise, but a flexible one takes in rhythms.
            # The flexible one counts by the probability that it finds less.
            usual, gap = parts[key], flexible - parts[key]
            t = np.sign(self.design.estimate(usual)) * self.design.test(gap).statistic
            part = usual + special.ndtr(-np.nan_to_num(t)) * gap
            parts[key] = part - self._unshown(part, usual)
        # Where the response is phase-locked, the rest of the power holds little but noise.
        induced -= sum(parts.values())
        locked, whole = (
            self._people.group_mean(x / sources.before) for x in (sources.locked, sources.rhythm)
        )
        share = np.abs(locked) / np.maximum(np.abs(locked) + np.abs(whole - locked), _ROUNDING)
        parts["background"] += share * self._unshown(induced, induced)
        return parts

    def _unshown(self, values: FloatArray, evidence: FloatArray) -> FloatArray:
        """Return the share of the values' differences that the evidence leaves to chance."""
        differences = values if self.alone else values - self._typical(values)
        return np.asarray((1 - self._chance(evidence)) * differences)

    def _in_decibels(self, change: FloatArray, sources: Sources) -> FloatArray:
        """Share out the decibels as the change in power is shared, each over its own baseline."""
        before, after = sources.before, sources.after
        if change.ndim > after.ndim:  # several sources, on the second axis
            before, after = before[:, np.newaxis], after[:, np.newaxis]
        part = change * (DB / logarithmic_mean(after, before))
        if self.alone:
            return part
        # More of one source dilutes the decibels of the others, and that is its own doing.
        differences = self._people.in_decibels(change / before, after / before)
        return differences + self._people.group_mean(part)

    def _level_if_added(self, sources: Sources, own_part: FloatArray) -> FloatArray:
        """Return what baselines do to the decibels of a response that adds to them.

        The same added power is fewer decibels over a higher baseline. Over one common level, it
        is the same for all.
        """
        per_power = DB / self._typical(sources.after)
        others = self._as_shown(lambda x: per_power[:, np.newaxis] * x, sources)
        level = own_part - (per_power * (sources.after - sources.before) - sum(others.values()))
        logs = np.log(sources.before)
        # In an interaction, a level that differs along one term dilutes the effect of the other.
        response = self._cell_mean(self.design.remove(sources.rhythm / sources.after))
        chance = self._chance(response * (logs - self._typical(logs)))
        return np.asarray(chance * (level - self._typical(level)))

    def _parts_if_scaled(self, sources: Sources) -> tuple[FloatArray, FloatArray]:
        """Return what the background's gain and the baseline do to a response that scales.

        The baseline's rhythm follows that gain. A rise is the same in decibels over any baseline.
        A fall takes a fraction of the rhythm, which is more decibels where it stands higher.
        """
        share = np.clip(sources.rhythm_before / sources.before, 1 - _PUREST, _PUREST)
        lost = -self._cell_mean(sources.rhythm / sources.before) / self._cell_mean(share)
        lost = np.clip(self.design.remove(np.clip(lost, 0, 1)), 0, 1)
        level = DB * (np.log1p(-lost * share) - np.log1p(-lost * self._typical(share)))
        growth = np.expm1(self._chance(sources.log_gain) * sources.log_gain)
        return self._in_decibels(growth * (1 - lost) * sources.rhythm_before, sources), level


def _chance_of(test: TTest) -> FloatArray:
    return np.asarray(special.expit(np.log(_ODDS) + np.nan_to_num(test.statistic) ** 2 / 2))
