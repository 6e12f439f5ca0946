"""Turn each source's change in power into its part of an effect in decibels."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..._core import FloatArray, Pair
from ...aperiodic._account import DB, People, logarithmic_mean
from ...stats._verdict import (
    Design,
    Part,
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
# People's gains differ so much that to allow for them in full costs most of a study's power.
# The baseline's level counts as far as the study shows it to differ. These are its odds beforehand.
_ODDS_OF_LEVEL = 0.1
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
        shared = {key: self._in_decibels(x, sources) for key, x in sources.changes.items()}
        outlying = power.outlying[:, 1:]
        of_mean_power = DB * np.log(sources.after / sources.before)
        own_part = of_mean_power - sum(shared.values())
        shared |= {
            "outlying": outlying,
            "averaging": power.decibels[:, 1:] - outlying - of_mean_power,
        }
        explained = {}
        if "adds" in self.assumptions:
            explained["adds"] = shared | {"level": self._level_if_added(sources, own_part)}
        if "scales" in self.assumptions:
            scaled = (sources.rhythm_before + sources.rhythm) * (1 - 1 / sources.gain)
            explained["scales"] = shared | {
                "background": shared["background"] + self._in_decibels(scaled, sources),
                "level": self._level_if_scaled(sources, sources.rhythm - scaled),
            }
        return explained

    def describe(self, wavelets: Range, averaged: str, baseline: Pair) -> str:
        """Write the opening of the methods text."""
        freqs, cycles = wavelets.freqs, wavelets.cycles
        assumed = {
            "adds": "that the response adds to the baseline",
            "scales": "that it scales with the baseline and with the background's power law",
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
            "or outlying trials. It was computed assuming "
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

    def _in_decibels(self, change: FloatArray, sources: Sources) -> FloatArray:
        """Share out the decibels as the change in power is shared, each over its own baseline."""
        part = DB * change / logarithmic_mean(sources.after, sources.before)
        if self.alone:
            return part
        # More of one source dilutes the decibels of the others, and that is its own doing.
        relative = (x / sources.before for x in (change, sources.after))
        return self._people.in_decibels(*relative) + self._people.group_mean(part)

    def _level_if_added(self, sources: Sources, own_part: FloatArray) -> FloatArray:
        """Return what baselines do to the decibels of a response that adds to them.

        The same added power is fewer decibels over a higher baseline. Over one common level, it
        is the same for all.
        """
        level = own_part - DB * sources.rhythm / self._typical(sources.after)
        logs = np.log(sources.before)
        # In an interaction, a level that differs along one term dilutes the effect of the other.
        response = self._cell_mean(self.design.remove(sources.rhythm / sources.after))
        t = np.nan_to_num(self.design.test(response * (logs - self._typical(logs))).statistic)
        chance = special.expit(np.log(_ODDS_OF_LEVEL) + t**2 / 2)
        return np.asarray(chance * (level - self._typical(level)))

    def _level_if_scaled(self, sources: Sources, change: FloatArray) -> FloatArray:
        """Return what baselines do to the decibels of a response that is in proportion to them.

        A rise is then the same in decibels. A fall can take only from the baseline's rhythm, so
        the same fraction of that is more decibels where the rhythm is more of the baseline.
        """
        share = np.clip(sources.rhythm_before / sources.before, 1 - _PUREST, _PUREST)
        lost = -self._cell_mean(change / sources.before) / self._cell_mean(share)
        lost = np.clip(self.design.remove(np.clip(lost, 0, 1)), 0, 1)
        return np.asarray(DB * (np.log1p(-lost * share) - np.log1p(-lost * self._typical(share))))
