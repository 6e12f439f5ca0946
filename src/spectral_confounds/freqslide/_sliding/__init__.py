"""Frequency sliding: the plateau filter, the phase, the medians and their kernels."""

from ._estimate import (
    chunk_rows,
    edge_mask,
    frequency_and_power,
    frequency_sliding,
    instantaneous_power,
    narrowband_analytic,
    slide_rows,
)
from ._filter import (
    TRANSITION,
    FilterResponse,
    check_filter_fits,
    filter_response,
    plateau_filter,
    two_pass_filter,
    two_pass_gain,
)
from ._hum import warn_of_hum
from ._medians import MEDIAN_WIDTHS, filter_rows, half_widths, median_of_medians
from ._phase import analytic_signal, phase_derivative, phase_steps

__all__ = [
    "MEDIAN_WIDTHS",
    "TRANSITION",
    "FilterResponse",
    "analytic_signal",
    "check_filter_fits",
    "chunk_rows",
    "edge_mask",
    "filter_response",
    "filter_rows",
    "frequency_and_power",
    "frequency_sliding",
    "half_widths",
    "instantaneous_power",
    "median_of_medians",
    "narrowband_analytic",
    "phase_derivative",
    "phase_steps",
    "plateau_filter",
    "slide_rows",
    "two_pass_filter",
    "two_pass_gain",
    "warn_of_hum",
]
