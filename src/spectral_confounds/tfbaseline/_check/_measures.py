"""The usual, the corrected and the predicted effect on power, and the measured confounds."""

import numpy as np

from ..._core import FloatArray
from ...stats._verdict import Measure, Measures
from ._correct import Split, is_interaction

_ONE_DECIBEL = 10**0.1 - 1
_DEEPEST_CUT = 0.01  # of power, that the prediction may leave


def power_measures(split: Split, smallest_effect: float | None = None) -> Measures:
    """Return all that the engine needs, but for the outlying trials."""
    in_band, power, level = split.wavelets.in_band, split.power, split.level
    narrowband, broadband = in_band(split.narrowband), in_band(split.broadband)
    if smallest_effect is None:
        larger = in_band(power.total[split.used]).mean(axis=0).max()
        smallest_effect = _ONE_DECIBEL * float(larger) / split.design.span
    locked = in_band(power.locked_change)
    tested = f"Tested: {'phase-locked part ' * split.locked_only}over {split.against}'s baseline"
    tested += f", {split.curve} scale" * (split.curve != "linear")
    tested += ", at equal rhythms" * split.levelled
    return Measures(
        observed=Measure("Decibel change", "dB", power.decibels),
        corrected=Measure("Narrowband change", "units²", narrowband),
        predicted=Measure("Decibels from the confounds alone", "dB", _null_decibels(split)),
        tested=Measure(tested, "%", split.tested()),
        confounds={
            "baseline": Measure("Baseline level", "dB", 10 * np.log10(level)),
            **_baseline_main_effects(split),
            "background_change": Measure(
                "Event-related background change", "%", 100 * broadband / level
            ),
            "exponent_change": Measure("Event-related exponent change", "", split.steepening),
            **_erp(split),
        },
        others={
            "subtraction": Measure("Plain subtraction", "units²", in_band(power.change)),
            "relative": Measure(
                "Narrowband change over own baseline", "%", 100 * narrowband / level
            ),
            "phase_locked": Measure("Its phase-locked part", "%", 100 * locked / level),
        },
        smallest_effect=smallest_effect,
        missing={"flat or missing data": ~power.finite},
        n_trials=power.n_trials,
        baseline=float(np.nanmean(level)),
        data=split,
    )


def _null_decibels(split: Split) -> FloatArray:
    """Return each recording's decibels once the design has no effect on the narrowband change.

    The effect is taken from the cells in the way that changes decibels least: mostly from those
    with most power, where it is also measured worst.
    """
    design, inside = split.design, split.wavelets.inside
    scale = split.scale[:, np.newaxis, np.newaxis]
    patch = split.power.patch / scale
    confounds = split.broadband + split.power.locked_change * split.erp_differs
    rest = (split.power.total[:, 0] + confounds)[:, inside, np.newaxis] / scale
    typical = split.cell_means(patch)
    rows = design.rows(split.used)
    weights = (rows.weights @ rows.reduction)[:, np.newaxis, np.newaxis]
    cut = split.cell_means(np.where(np.isfinite(scale), weights, np.nan)) * typical
    cut *= design.estimate(patch - rest) / np.nansum(weights * cut * patch, axis=0)
    shift = 10 * np.log10(np.maximum(1 - cut, _DEEPEST_CUT)).mean(axis=(1, 2))
    return np.asarray(split.power.decibels + shift)


def _erp(split: Split) -> dict[str, Measure]:
    """Return the phase-locked change in and below the band, if an ERP differs there."""
    low = slice(split.wavelets.inside.stop)
    share = (split.power.locked_change / split.background)[:, low].mean(axis=1)
    return {"erp": Measure("ERP's power", "%", 100 * share)} if split.erp_differs else {}


def _baseline_main_effects(split: Split) -> dict[str, Measure]:
    """Return values whose interaction is the effect of one term on the baseline.

    A baseline that differs along one term turns the other's effect into an interaction of decibels.
    """
    if not is_interaction(split.design):
        return {}
    terms, decibels = split.design.to_table(), 10 * np.log10(split.level)
    decibels -= np.nanmean(decibels)
    return {
        f"baseline_{name}": Measure(
            f"Baseline level along `{name}`",
            "dB",
            decibels * (terms[other] - terms[other][split.used].mean()),
        )
        for name, other in (("effect", "by"), ("by", "effect"))
    }
