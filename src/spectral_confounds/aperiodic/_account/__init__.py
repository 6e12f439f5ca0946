"""The account: how a person's spectra differ, term by term."""

from ._background import BackgroundTerms, background_terms, describe_background, exponent_of
from ._band import BandAccount, band_weights, own_peaks
from ._filters import source_filters
from ._fit import describe_account, fit_account, fit_shapes, usual_bands
from ._linear import least_squares, row_by_row
from ._own_models import FEWEST_BINS, fit_own_models
from ._people import DB, People, logarithmic_mean
from ._rhythms import Rhythms, match_rhythms
from ._types import (
    OTHER_FLEXIBILITIES,
    SHIFT,
    SIZE,
    USUAL,
    WIDENING,
    Account,
    Band,
    Flexibility,
    OwnModels,
    Spectra,
    peak_shapes,
)

__all__ = [
    "DB",
    "FEWEST_BINS",
    "OTHER_FLEXIBILITIES",
    "SHIFT",
    "SIZE",
    "USUAL",
    "WIDENING",
    "Account",
    "BackgroundTerms",
    "Band",
    "BandAccount",
    "Flexibility",
    "OwnModels",
    "People",
    "Rhythms",
    "Spectra",
    "background_terms",
    "band_weights",
    "describe_account",
    "describe_background",
    "exponent_of",
    "fit_account",
    "fit_own_models",
    "fit_shapes",
    "least_squares",
    "logarithmic_mean",
    "match_rhythms",
    "own_peaks",
    "peak_shapes",
    "row_by_row",
    "source_filters",
    "usual_bands",
]
