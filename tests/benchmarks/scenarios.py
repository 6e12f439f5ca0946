"""A scenario, the studies that are drawn from it, and the value that they should estimate."""

from dataclasses import dataclass, field, replace

import numpy as np
from people import SIMULATED, Change, Subject, clean_epochs, draw_people
from recordings import SFREQ

import spectral_confounds as sc

PAIRED, GROUPS, SLOPE = "paired", "groups", "slope"
N_PEOPLE = {PAIRED: 24, GROUPS: 48, SLOPE: 48}  # the real sources have only 20 or 23
N_TRIALS = 30  # in a recording; two minutes of real EEG can give fewer
THETA, ALPHA, BETA = (4, 8), (8, 13), (15, 30)
NOTHING = Change()


@dataclass(frozen=True)
class Scenario:
    """The second condition or group gets `effect` and `confound`; a slope gets them by degrees.

    `common` is in every recording. In the event-related check all three begin at the event, but
    a `lasting` confound is in the baseline too. `no_truth` says why coverage is not measured.
    """

    name: str
    source: str = SIMULATED
    effect: Change = NOTHING
    confound: Change = NOTHING
    common: Change = NOTHING
    band: tuple = ALPHA
    design: str = PAIRED
    lasting: bool = False
    no_truth: str = ""
    held_out: bool = field(default=False, compare=False)

    @property
    def has_effect(self):
        return self.effect != NOTHING

    @property
    def label(self):
        return f"{self.name} ({self.source}{', held out' * self.held_out})"

    def without_confound(self):
        return replace(self, confound=NOTHING)

    def rng(self, *numbers):
        """Return a generator that depends on nothing but the scenario's name and the numbers."""
        return np.random.default_rng([*numbers, *f"{self.name} {self.source}".encode()])


@dataclass(frozen=True)
class Recording:
    """One row of a design. Only the event-related check uses the state `before` the event."""

    subject: Subject
    before: Change
    after: Change
    order: int = 0  # seeds the split of a real person's epochs, the same in both conditions
    half: int = 0

    def epochs(self, states, seconds, rng):
        """Return epochs in each state. No real epoch is in both of a person's conditions."""
        n_times, trials = round(seconds * SFREQ), None
        if self.subject.series is not None:
            clean = clean_epochs(self.subject.series, n_times)
            shuffled = np.random.default_rng(self.order).permutation(clean)
            trials = shuffled[self.half :: 2][: min(N_TRIALS, clean.size // 2)]
        return self.subject.record(states, N_TRIALS, n_times, rng, trials)


def chance_change(rng):
    """Draw how two recordings of one person differ for no reason, as two sessions do."""
    spread = {"offset": 0.4, "gain": 0.3, "tilt": 0.07, "alpha": 0.8, "shift": 0.12}
    return Change(**{name: rng.normal(0, sd) for name, sd in spread.items()})


def factor(rng, spread):
    """Draw a positive factor whose mean is 1."""
    return rng.lognormal(-(spread**2) / 2, spread)


def draw_recordings(scenario, subject, doses, rng, by_chance=True):
    """Return a person's recording for each dose: 0 is without the changes and 1 is with them.

    People differ by 30% in each change. Unless `by_chance`, the dose is all that differs.
    """
    common, effect, confound = (
        factor(rng, 0.3) * change
        for change in (scenario.common, scenario.effect, scenario.confound)
    )
    order, recordings = int(rng.integers(2**32)), []
    for half, dose in enumerate(doses):
        if by_chance or half == 0:
            session = chance_change(rng)
            response = factor(rng, 0.15) * common + 0.4 * replace(chance_change(rng), shift=0)
        before = session + dose * scenario.lasting * confound
        after = session + response + dose * (effect + confound)
        recordings.append(Recording(subject, before, after, order, half))
    return recordings


def draw_study(scenario, rng):
    """Return the recordings of one study, and its design."""
    people = draw_people(scenario.source, N_PEOPLE[scenario.design], rng)
    n = len(people)
    if scenario.design == PAIRED:
        doses = np.tile([0, 1], (n, 1))
        design = sc.stats.design(doses.ravel(), subject=np.repeat(np.arange(n), 2))
    else:
        doses = (np.arange(n) % 2 if scenario.design == GROUPS else rng.random(n))[:, np.newaxis]
        design = sc.stats.design(doses.ravel())
    pairs = zip(people, doses, strict=True)
    return [one for pair in pairs for one in draw_recordings(scenario, *pair, rng)], design


def population_value(scenario, true_difference, n_people=600):
    """Return the mean of `true_difference(scenario, first, second)` over many people.

    The two recordings differ in nothing but the dose. For a slope, the doses are the two Gauss
    points, between which a parabola has the slope of its least-squares line.
    """
    doses = 0.5 + np.array([-0.5, 0.5]) / (np.sqrt(3) if scenario.design == SLOPE else 1)
    rng, values = scenario.rng(), []
    while len(values) < n_people:
        for subject in draw_people(scenario.source, n_people, rng):
            pair = draw_recordings(scenario, subject, doses, rng, by_chance=False)
            values.append(true_difference(scenario, *pair))
    return np.mean(values) / np.ptp(doses)


def rhythm_decibels(scenario, subject, first, second, weights):
    """Return the part of a change in dB that the band's own rhythm makes, if the sources add.

    `weights` turns a density into power; with several rows, their decibels are averaged. The
    whole change in dB is shared out in proportion to each source's change in power. A rhythm
    that only moves has not changed its power, so both states have the first one's frequency.
    """
    target = {THETA: "theta", BETA: "beta"}.get(scenario.band, "alpha")
    spectra = [subject.spectra(state) for state in (first, second)]
    old, new = (weights @ sum(sources.values()) for sources in spectra)
    in_place = subject.spectra(replace(second, shift=first.shift))
    own_change = weights @ (in_place[target] - spectra[0][target])
    # This is the logarithmic mean of the old and the new power, which may be equal.
    mean_power = np.mean(np.geomspace(old, new, 41)[1::2], axis=0)
    return np.mean(10 / np.log(10) * own_change / mean_power)
