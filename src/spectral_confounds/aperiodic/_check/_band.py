"""Whether an effect on band power, a band ratio or relative power is one of the band's rhythm."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core import Pair, check_number
from ...stats import ConfoundReport, Design
from ...stats._verdict import About, check_alpha, judge, noting
from .._fits import Bands
from ._band_measures import band_measures
from ._band_rivals import BAND_RIVALS
from ._spectra import Band, Spectra, check_bands, check_recordings, read_band_spectra
from ._split import describe_model, split_spectra

__all__ = ["check_band_power"]


def check_band_power(
    freqs: ArrayLike,
    power: ArrayLike,
    design: Design,
    band: Pair,
    *,
    over: Pair | None = None,
    freq_range: Pair | None = None,
    exclude: Bands = (),
    n_averages: ArrayLike | None = None,
    blur: Any = None,
    smallest_effect: float | None = None,
    alpha: float = 0.05,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundReport:
    """Test whether the background could have made an effect on band power or on a ratio.

    The usual analysis tests the band's power in dB. The corrected effect is the part of it that is
    left if the background had not changed, in the same unit. It is robust only if it survives
    these rivals: an error in the background's fit, the shoulder of blinks or muscle, gain, a peak
    that moves or widens across the band's edge, a neighbour's flank and, for a ratio, the other
    band.

    Parameters
    ----------
    freqs : array_like, shape (n_freqs,)
        Ascending frequencies in Hz, evenly spaced or not.
    power : array_like, shape (n_recordings, n_freqs)
        Linear power density: one mean spectrum for each row of the design.
    design : Design
        The effect to test, from `stats.design`.
    band : (float, float)
        Edges in Hz. The spectrum must reach 15% beyond both.
    over : (float, float) or None
        Divide by the power in this band: another for a ratio, or a wide one for relative power.
    freq_range, exclude, n_averages, blur
        As for `band_power`.
    smallest_effect : float or None
        The effect in dB that "no effect" must rule out. None takes 0.5 dB; for a slope, that much
        over two standard deviations of the predictor.
    alpha : float
        Level of the two-sided tests.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Show a progress bar; None shows one on long work.

    Returns
    -------
    ConfoundReport
        `corrected` is power less the background, and ``contrasts["over background"]`` power over
        it. `parts` splits the usual effect among its sources.

    Examples
    --------
    More background, and the same rhythm:

    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> freqs, group = np.arange(1, 45, 0.5), np.repeat(["a", "b"], 20)
    >>> level = np.where(group == "a", 10, 20)[:, np.newaxis]
    >>> power = level / freqs + 2 * np.exp(-0.5 * (freqs - 10) ** 2)
    >>> power *= np.random.default_rng(0).gamma(60, 1 / 60, power.shape)
    >>> sc.aperiodic.check_band_power(freqs, power, sc.stats.design(group), (8, 13)).verdict
    'confounded'
    """
    bands, flanked = check_bands(band, over)
    alpha = check_alpha(alpha)
    if smallest_effect is not None:
        smallest_effect = check_number(smallest_effect, "smallest_effect", above=0)
    options = {"exclude": exclude, "n_averages": n_averages, "blur": blur}
    with noting() as notes:
        power = check_recordings(freqs, power, design, "map_band_power")
        spectra = read_band_spectra(freqs, power, bands, freq_range, flanked=flanked, **options)
        split = split_spectra(spectra, design, tested=flanked, n_jobs=n_jobs, progress=progress)
        measures = band_measures(split, design, bands["band"], bands.get("over"), smallest_effect)
    about = About(
        band=bands["band"],
        freqs=split.freqs,
        spectra=split.power[:, np.newaxis],
        procedure=describe_band_power(spectra, bands["band"], bands.get("over")),
        notes=notes,
        settings={**bands, "freq_range": spectra.span, "exclude": spectra.exclude, "alpha": alpha},
    )
    report = judge(measures, design, BAND_RIVALS, about=about, alpha=alpha)
    return replace(report, notes=(*_subtract_or_divide(report), *report.notes))


def describe_band_power(spectra: Spectra, band: Band, over: Band | None) -> str:
    """Write the opening of the methods text."""
    divided = "" if over is None else f", divided by that from {over[0]:g} to {over[1]:g} Hz,"
    return (
        f"Power from {band[0]:g} to {band[1]:g} Hz{divided} was tested in dB. "
        f"{describe_model(spectra)} One more peak was allowed for in the middle of the band. The "
        "corrected effect is the part of the usual one that came from power above the background. "
        "Where the background changed in the same direction, power over the background had to "
        "change too."
    )


def _subtract_or_divide(report: ConfoundReport) -> list[str]:
    """Say what the two corrections assume, whether they agree, and what the background makes."""
    seen, less, over = report.observed, report.corrected, report.contrasts["over background"]
    if not np.isfinite(less.estimate):
        return []
    notes = [
        "Power less the background assumes that rhythms add to it. Power over the background "
        "assumes that they scale with it, as under a change of gain."
    ]
    found = [np.sign(c.estimate) * (c.pvalue < report.alpha) for c in (less, over)]
    if found[0] != found[1]:
        less_says, over_says = (("no clear effect", "a rise", "a fall")[int(k)] for k in found)
        notes[0] += (
            f" Here they disagree: the first finds {less_says}, and the second {over_says}. These "
            "spectra cannot tell which assumption holds."
        )
    if seen.pvalue < report.alpha:
        shares = report.confound_share, 1 - over.estimate / seen.estimate
        if max(shares) > 0.5:
            verb = "makes" if min(shares) > 0.5 else "may make"
            added, scaled = ("all" if share > 1 else f"{share:.0%}" for share in shares)
            notes.insert(
                0,
                f"The background {verb} most of the usual effect: {added} of it if rhythms "
                f"add to the background, and {scaled} if they scale with it.",
            )
    return notes
