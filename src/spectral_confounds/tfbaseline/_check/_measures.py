"""What the check measures in its band, and its report."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..._core import FloatArray, Pair, within
from ...aperiodic._account import DB
from ...aperiodic._check import warn_if_bands_favour
from ...stats._verdict import FEWEST_SUBJECTS, About, Design, Measure, Measures
from ._meter import Meter, Power, Recording
from ._parts import PARTS, SMALLEST_EFFECT, Question
from ._range import WAVELETS_AN_OCTAVE, Range
from ._sources import find_sources

_LIMIT = (
    "An ERP that rings in the band, or whose latency scatters widely, would look the same as a "
    "change of the rhythm."
)
_RIVALS = {
    "the ERP": ("erp",),
    "a smooth change of the background": ("background", "muscle"),
    "a gain after the event": ("background",),
    "a change that goes on below the band": (),
    "a change that goes on above the band": (),
    "a rhythm in the baseline": ("level",),
    "a larger gain": ("level",),
    "the same response over other baselines": ("level",),
    "a neighbouring rhythm": ("flank",),
    "a rhythm that moves": ("crossing",),
    "a few trials": ("outlying",),
}


def measure_band(
    recordings: Sequence[Recording],
    meter: Meter,
    wavelets: Range,
    question: Question,
    band: FloatArray,
    smallest_effect: float | None,
    n_jobs: int,
) -> tuple[Measures, About]:
    """Split the decibels at each wavelet into their parts, and average those over the band."""
    design, freqs = question.design, wavelets.freqs
    stacked = np.stack([one.power[0][..., wavelets.kept] for one in recordings], axis=1)
    stacked[:, ~design.usable(np.isfinite(stacked).all(axis=(0, 2, 3)) & (band[..., 0] > 0))] = (
        np.nan
    )
    power, n_trials = Power(*stacked), np.array([one.n_trials for one in recordings])
    low, high = map(float, np.nanmedian(np.atleast_2d(band), axis=0))
    _require_enough(power, wavelets, design, (low, high))
    if not question.alone:
        warn_if_bands_favour(design, band, freqs, power.total.mean(axis=1) / wavelets.bandwidth)
    weights = _band_weights(freqs, band)
    counted = np.flatnonzero((np.atleast_2d(weights) > 0).any(axis=0))
    wanted = slice(counted[0], counted[-1] + 1)
    sources = find_sources(power, n_trials, wavelets, design, band, wanted, n_jobs)
    spectra, power, weights = power.total, Power(*stacked[..., wanted]), weights[..., wanted]

    def in_band(values: FloatArray) -> FloatArray:
        return np.asarray(np.vecdot(values[:, -1], weights))

    explained = {
        assumption: {key: in_band(values) for key, values in parts.items()}
        for assumption, parts in question.parts(power, sources).items()
    }
    usual, level, rhythm = map(in_band, (power.decibels, sources.before, sources.rhythm))
    corrected = usual - sum(explained[question.assumptions[0]].values())
    changes = {key: 100 * in_band(values) / level for key, values in sources.changes.items()}
    locked = 100 * in_band(power.locked - power.locked[:, :1]) / level
    smooth = changes["background"]
    narrowband = in_band(sources.after) - level - level * smooth / 100
    others = {
        **_baseline_contrasts(design, DB * np.log(level)),
        "background_change": Measure("Event-related background change", "%", smooth),
        "exponent_change": Measure("Event-related exponent change", "", sources.steepening[:, 0]),
        "erp": Measure("ERP's power", "%", changes["erp"]),
        "subtraction": Measure("Plain subtraction", "units²", in_band(sources.after) - level),
        "narrowband": Measure("Narrowband change", "units²", narrowband),
        "relative": Measure("Narrowband change over own baseline", "%", 100 * narrowband / level),
        "phase_locked": Measure("Its phase-locked part", "%", locked),
        "tested": Measure("The rhythm's part, as tested", "dB", corrected),
        "outlying_trials": Measure("Decibels from outlying trials", "dB", in_band(power.outlying)),
    }
    smallest = SMALLEST_EFFECT
    if smallest_effect is not None:
        larger = max(np.nanmean(level), np.nanmean(in_band(sources.after)))
        smallest = DB * np.log1p(smallest_effect * design.span / larger)
    measures = Measures(
        observed=Measure("Decibel change", "dB", usual),
        parts=PARTS,
        target="rhythm",
        explained=explained,
        smallest_effect=smallest / design.span,
        target_error=float(np.nanmean(weights @ question.doubt(sources)[0])),
        rivals=_RIVALS,
        others=others,
        missing={"flat or missing data, or no band": np.isnan(usual)},
        n_trials=n_trials,
        outlying=[one.outlying for one in recordings],
    )
    where = f"{low:.3g} to {high:.3g} Hz"
    if band.ndim > 1:
        where = f"each person's own band (typically {where})"
    when = "{:.3g} to {:.3g} s".format(*meter.window)
    return measures, About(
        measure=f"Event-related power ({where}, {when})",
        band=(low, high),
        freqs=freqs,
        spectra=spectra,
        backgrounds=sources.background,
        procedure=question.describe(wavelets, f"averaged over {where} and {when}", meter.baseline),
        limit=_LIMIT,
        notes=_phase_locked_note(design, locked - changes["erp"], 100 * rhythm / level),
        periods=("baseline", "window"),
    )


def _require_enough(power: Power, wavelets: Range, design: Design, band: Pair) -> None:
    """Refuse a study with too few recordings, or with too few wavelets beside the band."""
    if design.rows(np.isfinite(power.total[:, 0, 0])).flaw:
        raise ValueError(
            f"Fewer than {FEWEST_SUBJECTS} subjects a group are free of flat and non-finite "
            "trials. Drop those trials first."
        )
    freqs, included = wavelets.freqs, wavelets.included
    if included.sum() - included[within(freqs, *band)].sum() < WAVELETS_AN_OCTAVE:
        raise ValueError(
            f"band=({band[0]:g}, {band[1]:g}) must lie inside freq_range=({freqs[0]:.3g}, "
            f"{freqs[-1]:.3g}) and leave an octave beside it in which to follow the background. "
            "Widen the range, narrow the band, exclude or filter less, or use longer epochs so "
            "that lower wavelets fit."
        )


def _band_weights(freqs: FloatArray, band: FloatArray) -> FloatArray:
    """Weigh a band's wavelets alike. Beyond its edges, the weights fall to 0 within one step."""
    outside = np.maximum(np.log2(band[..., :1] / freqs), np.log2(freqs / band[..., 1:]))
    weights = np.clip(1 - WAVELETS_AN_OCTAVE * outside, 0, 1)
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _baseline_contrasts(design: Design, decibels: FloatArray) -> Mapping[str, Measure]:
    """Return the baseline's level and, for an interaction, each term's effect on it."""
    contrasts = {"baseline": Measure("Baseline level", "dB", decibels)}
    terms, used = design.to_table(), np.isfinite(decibels)
    for name, other in (("effect", "by"), ("by", "effect")) if "by" in terms else ():
        values = (decibels - decibels[used].mean()) * (terms[other] - terms[other][used].mean())
        contrasts[f"baseline_{name}"] = Measure(f"Baseline level along `{name}`", "dB", values)
    return contrasts


def _phase_locked_note(design: Design, locked: FloatArray, rhythm: FloatArray) -> list[str]:
    """Say so if the rhythm's part is mostly phase-locked."""
    test = design.test(np.column_stack([locked, rhythm]))
    direction = test.direction(0.05)
    if direction[0] * direction[1] <= 0 or test.estimate[0] / test.estimate[1] < 0.5:
        return []
    return [
        "Most of the rhythm's part is phase-locked. It is as narrow as a rhythm, but an ERP that "
        "rings at this frequency would look the same. To test induced power alone, subtract each "
        "recording's mean from its trials first."
    ]
