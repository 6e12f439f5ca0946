"""What changed between spectra, in one call."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...._core import AnyArray, BoolArray, Pair, Seed, __version__, warn
from ....plot._results import MapLayout
from ....stats import Design, finite_mean
from ....stats._verdict import (
    MODEL_ERROR,
    Choice,
    check_assume,
    describe_screening,
    describe_test,
    dominating_note,
    name_recordings,
    noting,
    plain,
    spectra_panels,
)
from ....stats._verdict._map import MapOptions, check_map_options, find_clusters
from ..._account import DB, USUAL, Band, Flexibility, Spectra, describe_account, describe_background
from ..._fits import Bands
from .._choices import under_other_choices
from .._doubts import warn_of_study
from .._map import check_map_power
from .._spectra import check_recordings, of_region, read_spectra
from ._result import EffectSpectrum, SpectralChange
from ._rows import Row, screen, tabulate
from ._sentences import Writer, describe_clusters
from ._terms import measure_terms

__all__ = ["compare_spectra"]


def compare_spectra(
    freqs: ArrayLike,
    power: ArrayLike,
    design: Design,
    *,
    freq_range: Pair | None = None,
    adjacency: object = None,
    assume: Literal["adds", "scales"] | None = None,
    exclude: Bands = (),
    n_averages: ArrayLike | None = None,
    blur: object = None,
    ch_names: Sequence[str] | None = None,
    positions: object = None,
    n_resamples: int = 1000,
    alpha: float = 0.05,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> SpectralChange:
    """Find what differs between spectra: the background, or a rhythm's power, frequency or width.

    A model of background and peaks is fitted once to each person, and its shapes to each of their
    spectra. Rhythms are matched across people. Each term is tested, and the p-values are corrected
    for the number of terms.

    Parameters
    ----------
    freqs : array_like, shape (n_freqs,)
        Ascending frequencies in Hz, evenly spaced or not.
    power : array_like, shape (n_recordings, n_freqs) or (n_recordings, n_channels, n_freqs)
        Linear power density for each row of the design. Without `adjacency`, channels are
        averaged, as one region.
    design : Design
        The effect to test, from `stats.design`.
    freq_range : (float, float) or None
        Frequencies in Hz to fit. None takes 2 to 40 Hz, within the spectra and clear of filters.
    adjacency : sparse matrix or array_like of shape (n_channels, n_channels), or None
        Nonzero for neighbouring channels. With it, each term gets a cluster test over channels.
    assume : {"adds", "scales"} or None
        Whether rhythms add to the background, or scale with it as under a change of gain. None
        admits both, and a change in a rhythm's power must hold under each.
    exclude, n_averages, blur
        As for `band_power`.
    ch_names, positions
        As for `map_band_power`.
    n_resamples : int
        Number of relabellings in each cluster test.
    alpha : float
        Level of the two-sided tests, over the whole table.
    rng : int, numpy.random.Generator or None
        Seed or generator, for the cluster tests.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Show a progress bar; None shows one on long work.

    Returns
    -------
    SpectralChange
        Sentences, a table of terms, the effect at each frequency, and each recording's values.

    Examples
    --------
    Alpha halves in a task, on the same background:

    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> freqs, state = np.arange(1, 45, 0.5), np.tile(["rest", "task"], 20)
    >>> alpha = np.where(state == "rest", 8, 4)[:, np.newaxis] * np.exp(-0.5 * (freqs - 10) ** 2)
    >>> power = (10 / freqs + alpha) * np.random.default_rng(0).gamma(60, 1 / 60, alpha.shape)
    >>> design = sc.stats.design(state, subject=np.arange(40) // 2)
    >>> sc.aperiodic.compare_spectra(freqs, power, design, rng=0).changed
    ('alpha power',)
    """
    if adjacency is None and (ch_names is not None or positions is not None):
        raise ValueError(
            "ch_names and positions are for a map, but adjacency is None. Pass adjacency too, or "
            "leave them out to average the channels."
        )
    with noting():
        if adjacency is None:
            power, n_averages = check_recordings(freqs, power, design), of_region(n_averages)
            n_channels = None
        else:
            power = check_map_power(freqs, power, design)
            n_channels = power.shape[1]
        tests = ("t_sum", n_resamples, alpha, rng, n_jobs)
        options = check_map_options(design, n_channels, adjacency, ch_names, positions, *tests)
        reading = {"exclude": exclude, "n_averages": n_averages, "blur": blur}
        study = _Study(
            np.array(freqs), np.array(power), design, check_assume(assume), reading, options
        )
        change = study.compare(freq_range, USUAL, progress)
    return replace(change, _repeat=partial(_choices, study.compare, _range_of(change)))


@dataclass(frozen=True)
class _Study:
    """The user's data and arguments, which a result keeps so that it can repeat itself."""

    freqs: AnyArray
    power: AnyArray
    design: Design
    assumptions: tuple[str, ...]
    reading: dict[str, object]
    options: MapOptions

    def compare(
        self, freq_range: Pair | None, flexibility: Flexibility, progress: bool | None = False
    ) -> SpectralChange:
        """Run the comparison over one range."""
        design, options, alpha = self.design, self.options, self.options.alpha
        mapped = options.adjacency is not None
        with noting() as notes:
            spectra = read_spectra(self.freqs, self.power, freq_range, **self.reading)
            terms, account = measure_terms(
                spectra, design, self.assumptions, flexibility, options.n_jobs, progress
            )
            warn_of_study(account, design, options.name if mapped else None)
            measured, dominating = np.isfinite(account.gain).any(axis=1), screen(terms, design)
            used = design.usable(measured & ~dominating)
            if design.rows(used).flaw:
                raise ValueError(
                    "Too few recordings have a spectrum that can be used. Mend the broken ones."
                )
            rows = tabulate(terms, design, used, alpha, options if mapped else None)
            _warn_of_tests(rows, design, dominating)
        if (broken := design.included & ~measured).any():
            notes.insert(
                0,
                f"Left out for a spectrum that cannot be used: {name_recordings(design, broken)}.",
            )

        def as_given(values: AnyArray) -> AnyArray:
            """Blank the recordings that were left out, and drop a channel axis that we added."""
            values = np.where(used.reshape(-1, *[1] * (values.ndim - 1)), values, np.nan)
            return values if mapped else values[:, 0]

        decibels = as_given(np.where(spectra.included, DB * np.log(account.power), np.nan))
        effect = design.test(decibels)
        margin = effect.margin(alpha)
        bands = {row.term.rhythm.name: row.term.rhythm.band for row in rows if row.term.rhythm}
        power, background = np.exp(finite_mean(np.log([account.power, account.background]), axis=2))
        power[:, ~spectra.included] = np.nan
        names = [options.name(index) for index in range(account.gain.shape[1])]
        clusters = find_clusters(decibels, design, options)
        where = describe_clusters(clusters, spectra.freqs, alpha)
        writer = Writer(rows, design, alpha, names)
        layout = MapLayout.of((len(names),), True, options.ch_names, options.positions, None, None)
        return SpectralChange(
            changed=tuple(row.term.name for row in rows if row.pvalue < alpha),
            sentences=(writer.headline(), *writer.sentences(), where),
            effect=EffectSpectrum(
                spectra.freqs, effect.estimate, effect.estimate - margin, effect.estimate + margin
            ),
            clusters=clusters,
            contrasts={
                row.term.name_under(key): each
                for row in rows
                for key, each in row.contrasts.items()
            },
            values={
                term.name_under(key): as_given(each)
                for term in terms
                for key, each in term.readings.items()
            },
            maps={row.term.name_under(key): each for row in rows for key, each in row.maps.items()},
            bands=bands,
            notes=(*design.notes, *notes),
            design=design,
            alpha=alpha,
            settings={
                "freq_range": spectra.span,
                "exclude": spectra.exclude,
                "assume": " or ".join(self.assumptions),
                "n_resamples": options.n_resamples,
            },
            _rows=rows,
            _panels=spectra_panels(
                design,
                spectra.freqs,
                power[:, np.newaxis],
                background[:, np.newaxis],
                used,
                alpha,
                list(bands.values()),
            ),
            _layout=layout if mapped else None,
            _methods=self._describe(spectra, used),
        )

    def _describe(self, spectra: Spectra, used: BoolArray) -> str:
        """Write the methods text."""
        assumed = {"adds": "add to the background", "scales": "scale with it"}
        where = "frequencies"
        if self.options.adjacency is not None:
            where = "channels and frequencies, and each term over channels,"
        sentences = [
            describe_account(spectra),
            describe_background(),
            "Peaks were matched across people by their frequency. A rhythm's power was its own "
            "part of the decibels in its band, and had to differ if rhythms "
            f"{' and if they '.join(assumed[name] for name in self.assumptions)}.",
            describe_screening(self.design.unit),
            describe_test(self.design, used, self.options.alpha),
            f"To allow for the model's misfit, {MODEL_ERROR:.0%} of the size of the changes that "
            "could leak into a term was added in quadrature to its standard error.",
            f"The effect in dB was tested over {where} by cluster-based permutation (Maris & "
            f"Oostenveld, 2007; up to {self.options.n_resamples:,} relabellings).",
            "The terms' p-values were corrected by Holm's (1979) method.",
            f"The analysis used spectral_confounds {__version__}.",
        ]
        return plain(" ".join(sentences))


def _warn_of_tests(rows: Sequence[Row], design: Design, dominating: BoolArray) -> None:
    """Name the subjects who were screened out, and the first term whose own test is in doubt."""
    if dominating.any():
        warn(dominating_note(design, dominating))
    for row in rows:
        if doubts := row.contrasts[next(iter(row.contrasts))].notes:
            warn(f"{doubts[0]} This concerns the {row.term.name}, and perhaps other terms.")
            break


def _choices(
    compare: Callable[[Band, Flexibility], SpectralChange], freq_range: Band
) -> list[Choice]:
    choices = []
    for background, change in under_other_choices(compare, freq_range):
        exponent, found = change.contrasts["exponent"], ", ".join(change.changed) or "no change"
        choices.append(
            Choice(
                _range_of(change),
                background,
                found,
                exponent.estimate,
                exponent.confidence_interval,
            )
        )
    return choices


def _range_of(change: SpectralChange) -> Band:
    return float(change.freqs[0]), float(change.freqs[-1])
