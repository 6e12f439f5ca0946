"""The account: how a person's spectra differ, term by term."""

from ._background import BackgroundTerms, background_terms, describe_background, exponent_of
from ._band import BandAccount, band_weights, own_peaks
from ._fit import FEWEST_BINS, describe_account, fit_account
from ._people import DB, People
from ._rhythms import Rhythms, match_rhythms
from ._types import OTHER_FLEXIBILITIES, USUAL, Account, Band, Flexibility, Spectra

__all__ = [
    "DB",
    "FEWEST_BINS",
    "OTHER_FLEXIBILITIES",
    "USUAL",
    "Account",
    "BackgroundTerms",
    "Band",
    "BandAccount",
    "Flexibility",
    "People",
    "Rhythms",
    "Spectra",
    "background_terms",
    "band_weights",
    "describe_account",
    "describe_background",
    "exponent_of",
    "fit_account",
    "match_rhythms",
    "own_peaks",
]
