"""Each recording's value of every term: the background's, and each rhythm's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._core import FloatArray, IntArray
from ....stats._verdict import MODEL_ERROR, Design
from ..._account import (
    DB,
    Account,
    BackgroundTerms,
    BandAccount,
    Flexibility,
    People,
    Spectra,
    background_terms,
    band_weights,
    exponent_of,
    fit_own_models,
    fit_shapes,
)
from ._rhythms import Rhythm, frequency_and_width, shared_rhythms


class Mixture(NamedTuple):
    """A term's values with each kind of added noise, of which its reading is the average."""

    values: FloatArray  # (n_recordings, n_channels, n_kinds)
    chances: FloatArray  # (n_channels, n_kinds)
    misfit: FloatArray  # (n_channels,): the model's error of each


@dataclass(frozen=True)
class Term:
    """One way in which spectra can differ."""

    kind: str  # "offset", "exponent", "bend", "muscle", "power", "frequency" or "width"
    unit: str
    readings: dict[str, FloatArray]  # by assumption, each (n_recordings, n_channels)
    error: FloatArray  # (n_channels,): the model's error of its effect, beside the sampling error
    rhythm: Rhythm | None = None
    mixture: Mixture | None = None
    expected: bool = True  # if not, the table lists it only where it changes

    @property
    def name(self) -> str:
        """What the user calls it, as "exponent" or "alpha power"."""
        return self.kind if self.rhythm is None else f"{self.rhythm.name} {self.kind}"

    def name_under(self, assumption: str) -> str:
        """Name one reading; the first has the term's plain name."""
        first = next(iter(self.readings))
        return self.name if assumption == first else f"{self.name} if it {assumption}"

    @property
    def values(self) -> FloatArray:
        """Those under the first assumption."""
        return next(iter(self.readings.values()))


def measure_terms(
    spectra: Spectra,
    design: Design,
    assumptions: Sequence[str],
    flexibility: Flexibility,
    n_jobs: int,
    progress: bool | None,
) -> tuple[list[Term], Account]:
    """Fit the account, and read every term from it."""
    people = People.of(design)
    models = fit_own_models(spectra, people.person, n_jobs=n_jobs, progress=progress)
    rhythms = shared_rhythms(models, people)
    account = fit_shapes(spectra, models, [np.array(each.band) for each in rhythms], flexibility)
    background = background_terms(account, people)
    terms = _of_background(account, background, people)
    for rhythm in rhythms:
        terms += _of_rhythm(account, background, people, design.cells, rhythm, assumptions)
    return terms, account


def _of_background(account: Account, background: BackgroundTerms, people: People) -> list[Term]:
    """Return the background's terms. Their errors grow with the changes that they must ignore."""
    freqs = account.freqs[account.included]
    logs, noise = (
        np.log(account.power)[..., account.included],
        background.noise[..., account.included],
    )
    muscle = exponent_of(freqs, noise)
    peaks = exponent_of(freqs, logs) - muscle - background.exponent
    of_slope = _misfit(people, background.exponent, muscle, peaks)
    apart_from_law = people.test(logs - background.law[..., account.included]).estimate
    of_shape = MODEL_ERROR * np.abs(apart_from_law).max(axis=-1)

    def term(kind: str, unit: str, factor: float, misfit: FloatArray) -> Term:
        error = np.hypot(misfit, background.error(kind, people))
        values = {"adds": factor * background.values(kind)}
        if kind in ("bend", "muscle"):
            return Term(kind, unit, values, factor * error, expected=False)
        mixture = Mixture(background.estimates[kind], background.chances, misfit)
        return Term(kind, unit, values, factor * error, mixture=mixture)

    return [
        term("offset", "log10 power", 1 / math.log(10), of_slope * np.log(freqs).mean()),
        term("exponent", "", 1.0, of_slope),
        term("bend", "dB", DB, of_shape),
        term("muscle", "dB", DB, of_shape),
    ]


def _of_rhythm(
    account: Account,
    background: BackgroundTerms,
    people: People,
    cells: IntArray,
    rhythm: Rhythm,
    assumptions: Sequence[str],
) -> list[Term]:
    """Return a rhythm's power, as `check_band_power` corrects it, its frequency and its width."""
    band = np.array(rhythm.band)
    weights = band_weights(account.freqs, account.included, band)
    if not weights.any():
        return []
    in_band = BandAccount(account, background, people, band, weights, rhythm.peaks)
    parts = {name: in_band.parts(name).values() for name in assumptions}
    power = {name: DB * np.log(in_band.total) - sum(others) for name, others in parts.items()}
    of_power = _misfit(people, power[assumptions[0]], *parts[assumptions[0]])
    if math.isnan(rhythm.width):
        return [Term("power", "dB", power, of_power, rhythm, expected=False)]
    frequency, width = frequency_and_width(account, people, cells, rhythm)
    # A misfit of some share of the peak's power moves it by about that share of its width.
    of_shape = np.hypot(_misfit(people, frequency, width), rhythm.width * of_power / DB)
    return [
        Term("power", "dB", power, of_power, rhythm),
        Term("frequency", "Hz", {"adds": frequency}, of_shape, rhythm),
        Term("width", "Hz", {"adds": width}, of_shape, rhythm),
    ]


def _misfit(people: People, *parts: FloatArray) -> FloatArray:
    """Return the model's error that goes with the effects on some parts, as the checks do."""
    effects = people.test(np.stack(parts, axis=-1)).estimate
    return np.asarray(MODEL_ERROR * np.hypot.reduce(np.nan_to_num(effects), axis=-1))
