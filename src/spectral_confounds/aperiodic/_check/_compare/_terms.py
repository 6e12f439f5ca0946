"""Each recording's value of every term: the background's, and each rhythm's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...._core import FloatArray
from ....stats._verdict import Design
from ..._account import (
    DB,
    Account,
    BandAccount,
    Flexibility,
    People,
    Spectra,
    background_terms,
    band_weights,
    fit_own_models,
    fit_shapes,
)
from ._rhythms import Rhythm, frequency_and_width, shared_rhythms


@dataclass(frozen=True)
class Term:
    """One way in which spectra can differ."""

    kind: str  # "offset", "exponent", "bend", "muscle", "power", "frequency" or "width"
    unit: str
    readings: dict[str, FloatArray]  # by assumption, each (n_recordings, n_channels)
    decibels: float  # about how far one unit of it moves the spectrum, where it moves it most
    error: FloatArray | float = 0.0  # a doubt of its effect that the values do not show
    rhythm: Rhythm | None = None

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

    def of_background(kind: str, unit: str, factor: float, decibels: float) -> Term:
        values, error = background.values(kind), background.error(kind, people)
        return Term(kind, unit, {"adds": factor * values}, decibels, factor * error)

    half_range = math.log(spectra.span[1] / spectra.span[0]) / 2
    terms = [
        of_background("offset", "log10 power", 1 / math.log(10), OFF),
        of_background("exponent", "", 1.0, DB * half_range),
        of_background("bend", "dB", DB, BEND),
        of_background("muscle", "dB", DB, 1.0),
    ]
    for rhythm in rhythms:
        band = np.array(rhythm.band)
        weights = band_weights(spectra.freqs, spectra.included, band)
        if not weights.any():
            continue
        power = BandAccount(account, background, people, band, weights, rhythm.peaks)
        usual = DB * np.log(power.total)
        readings = {name: usual - sum(power.parts(name).values()) for name in assumptions}
        frequency, width = frequency_and_width(account, people, design.cells, rhythm)
        terms += [
            Term("power", "dB", readings, 1.0, rhythm=rhythm),
            Term("frequency", "Hz", {"adds": frequency}, FR * DB / rhythm.sd, rhythm=rhythm),
            Term("width", "Hz", {"adds": width}, WI * DB / rhythm.sd, rhythm=rhythm),
        ]
    return terms, account


OFF, BEND, FR, WI = 3.0, 0.5, 0.5, 0.2
