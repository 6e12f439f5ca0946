"""Split a group's change in the exponent into its parts, as `check_exponent` does."""

from collections.abc import Mapping

import numpy as np

from ... import stats
from ..._core import BoolArray, hold_warnings, warn
from ...stats import ConfoundReport, GroupEffect
from .._account import FEWEST_BINS, Spectra
from .._check import UsualExponent, report_exponent
from .._fits import select_bins
from .._model import Blur
from ._change import EventRelatedChange
from ._spectra import outside

_LEVEL = 0.05
_SAMPLES = 256  # in units of bins, the leakage of a window hardly depends on its length


def check_change(
    changes: Mapping[str, EventRelatedChange],
    channels: BoolArray,
    exclude: list[tuple[float, float]],
) -> ConfoundReport:
    """Return the report on one change, or on the second less the first, averaged over channels."""
    names, first = [f"condition {name}" for name in changes], next(iter(changes.values()))
    n_subjects = len(first.erp_power)
    bins = select_bins(first.freqs, first.freqs[[0, -1]], exclude, FEWEST_BINS)[1]
    which, after, subject = np.indices((len(names), 2, n_subjects)).reshape(3, -1)
    by = np.array(names)[which] if len(names) > 1 else None
    design = stats.design(
        np.where(after, "after", "before"),
        by=by,
        subject=subject,
        levels=("before", "after"),
        by_levels=None if by is None else names,
    )
    fits = [fit for change in changes.values() for fit in (change.pre, change.post_minus_erp)]
    power, usual = (
        np.concatenate([getattr(fit, name)[:, channels] for fit in fits])
        for name in ("power", "exponent")
    )
    lost = np.isnan(sum(c.exponent_change[:, channels] for c in changes.values()))[subject]
    power[lost], usual[lost] = np.nan, np.nan
    n_trials = np.array([change.n_trials for change in changes.values()])
    counts = n_trials[which, subject, np.newaxis] * np.ones(lost.shape)
    # Without a taper the rhythms leak far, and their changes would bend the background's.
    blur = Blur.of_tapers(np.ones(_SAMPLES), _SAMPLES * np.diff(first.freqs).min())
    spectra = Spectra(bins.freqs, bins.included, power, counts, blur, exclude)
    with hold_warnings():  # the report's notes keep them
        return report_exponent(spectra, design, UsualExponent(usual, first.pre.method))


def warn_of_peaks(
    changes: Mapping[str, EventRelatedChange],
    channels: BoolArray,
    exclude: list[tuple[float, float]],
    effect: GroupEffect,
) -> None:
    """Warn if the fit finds an effect that changing peaks could have made."""
    *reference, name = changes
    if not effect.pvalue < _LEVEL or outside(changes[name].freqs, exclude).sum() < FEWEST_BINS:
        return
    report = check_change(changes, channels, exclude)
    if report.verdict == "confounded":
        where = f" in {name!r} against {reference[0]!r}" if reference else ""
        warn(
            f"The exponent's change of {effect.estimate:+.2g}{where} may be that of a rhythm that "
            "changes, or of muscle activity, which this fit takes for background. Print the "
            f"result's check({repr(name) if reference else ''}). If the range ends inside "
            "beta, extend freq_range beyond it, and pass fit=fit_additive."
        )
