"""The public fits, one a file, and what they share."""

from ._additive import check_blur, check_n_averages, fit_additive
from ._censored import fit_censored, least_squares_line
from ._fooof import fit_fooof, in_processes
from ._irasa import irasa
from ._linear import fit_linear
from ._polynomial import Polynomials, fit_polynomial
from ._result import FitFunction, SpectrumFit, check_fit, offer_options, stack_fits
from ._robust import fit_robust
from ._run import FEWEST_BINS, Bands, check_exclude, each_usable, select_bins
from ._survey import Survey

__all__ = [
    "FEWEST_BINS",
    "Bands",
    "FitFunction",
    "Polynomials",
    "SpectrumFit",
    "Survey",
    "check_blur",
    "check_exclude",
    "check_fit",
    "check_n_averages",
    "each_usable",
    "fit_additive",
    "fit_censored",
    "fit_fooof",
    "fit_linear",
    "fit_polynomial",
    "fit_robust",
    "in_processes",
    "irasa",
    "least_squares_line",
    "offer_options",
    "select_bins",
    "stack_fits",
]
