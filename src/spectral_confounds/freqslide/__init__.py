"""Instantaneous frequency, its bias from the background, and estimates free of that bias."""

from . import drift
from ._bias_map import BiasMap, bias_map
from ._check import check_confounds, check_effect, map_effect
from ._debiased import DebiasedFrequency, DebiasedSliding, debiased_frequency, debiased_sliding
from ._peak_test import PeakTest, individual_band, peak_test
from ._peaks import peak_frequency
from ._sliding import (
    FilterResponse,
    analytic_signal,
    edge_mask,
    filter_response,
    frequency_sliding,
    instantaneous_power,
    median_of_medians,
    phase_derivative,
    plateau_filter,
    two_pass_filter,
)
from ._ssd import SpatialFilter, ssd

__all__ = [
    "BiasMap",
    "DebiasedFrequency",
    "DebiasedSliding",
    "FilterResponse",
    "PeakTest",
    "SpatialFilter",
    "analytic_signal",
    "bias_map",
    "check_confounds",
    "check_effect",
    "debiased_frequency",
    "debiased_sliding",
    "drift",
    "edge_mask",
    "filter_response",
    "frequency_sliding",
    "individual_band",
    "instantaneous_power",
    "map_effect",
    "median_of_medians",
    "peak_frequency",
    "peak_test",
    "phase_derivative",
    "plateau_filter",
    "ssd",
    "two_pass_filter",
]
