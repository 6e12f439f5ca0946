"""Whether an effect on band power, a band ratio or relative power is one of the band's rhythm."""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._core import Pair
from ...stats import ConfoundReport, Design
from ...stats._verdict import About, check_alpha, check_smallest_effect, judge, noting
from .._account import USUAL, Flexibility
from .._fits import Bands
from ._band_measures import LIMIT, BandQuestion
from ._choices import repeat_check
from ._spectra import check_recordings, of_region

__all__ = ["check_band_power"]


def check_band_power(
    freqs: ArrayLike,
    power: ArrayLike,
    design: Design,
    band: Pair | ArrayLike,
    *,
    over: Pair | None = None,
    assume: Literal["adds", "scales"] | None = None,
    freq_range: Pair | None = None,
    exclude: Bands = (),
    n_averages: ArrayLike | None = None,
    blur: object = None,
    smallest_effect: float | None = None,
    alpha: float = 0.05,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> ConfoundReport:
    """Test whether the background could have made an effect on band power or on a ratio.

    The usual analysis tests the band's power in dB. That effect is split into the parts made by the
    band's own rhythm, the background, muscle, a neighbour's flank, a peak that moves across an
    edge and, for a ratio, the other band. The corrected effect is the rhythm's part alone.

    Parameters
    ----------
    freqs : array_like, shape (n_freqs,)
        Ascending frequencies in Hz, evenly spaced or not.
    power : array_like, shape (n_recordings, n_freqs) or (n_recordings, n_channels, n_freqs)
        Linear power density for each row of the design. Channels are averaged, as one region.
    design : Design
        The effect to test, from `stats.design`.
    band : (float, float), or array_like of shape (n_recordings, 2)
        Edges in Hz, or each recording's own, as from `freqslide.individual_band`. NaN leaves a
        recording out. The spectrum must reach 15% beyond both edges.
    over : (float, float) or None
        Divide by the power in this band: another for a ratio, or a wide one for relative power.
    assume : {"adds", "scales"} or None
        Whether the rhythm adds to the background, or scales with it as under a change of gain.
        Spectra cannot tell, so None admits both, and an effect must hold under each.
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
        In dB. Its `parts` are "rhythm" (the corrected effect), the background's "level" and
        "shape", "muscle", "crossing", "flank" and, for a ratio, "other band". Its `contrasts` are
        the "background" and power "over background".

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
    with noting():
        power = check_recordings(freqs, power, design)
        question = BandQuestion.of(
            design, band, over, assume, check_smallest_effect(smallest_effect)
        )
        options = {"exclude": exclude, "n_averages": of_region(n_averages), "blur": blur}
        check = partial(
            _check, np.array(freqs), np.array(power), question, options, check_alpha(alpha)
        )
        report = check(freq_range, USUAL, n_jobs, progress)
    return repeat_check(report, check)


def _check(
    freqs: ArrayLike,
    power: ArrayLike,
    question: BandQuestion,
    options: dict[str, object],
    alpha: float,
    freq_range: Pair | None,
    flexibility: Flexibility,
    n_jobs: int = 1,
    progress: bool | None = False,
) -> ConfoundReport:
    with noting() as notes:
        spectra = question.read(freqs, power, freq_range, options)
        measures, account = question.measure(spectra, flexibility, None, n_jobs, progress)
    about = About(
        measure=question.name,
        band=question.typical_band,
        freqs=spectra.freqs,
        spectra=spectra.power[:, np.newaxis],
        backgrounds=account.background,
        procedure=question.describe(spectra),
        limit=LIMIT,
        notes=notes,
        settings={**question.settings(spectra), "alpha": alpha},
    )
    return judge(measures.mean_over_channels(), question.design, about, alpha)
