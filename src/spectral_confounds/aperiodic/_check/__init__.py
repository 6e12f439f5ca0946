"""How band power and the exponent respond to the account, and the checks that follow."""

from ._band import check_band_power
from ._band_power import BandPower, band_power
from ._bands import check_own_bands, warn_if_bands_favour
from ._compare import EffectSpectrum, SpectralChange, compare_spectra
from ._exponent import check_exponent
from ._exponent_measures import UsualExponent, report_exponent, with_options
from ._map import map_band_power, map_exponent

__all__ = [
    "BandPower",
    "EffectSpectrum",
    "SpectralChange",
    "UsualExponent",
    "band_power",
    "check_band_power",
    "check_exponent",
    "check_own_bands",
    "compare_spectra",
    "map_band_power",
    "map_exponent",
    "report_exponent",
    "warn_if_bands_favour",
    "with_options",
]
