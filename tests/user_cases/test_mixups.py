"""What holds the data, and data that are not what their place says."""

import numpy as np
import pandas as pd
import pytest

import spectral_confounds as sc

from . import inputs
from .case import (
    EPOCHS,
    GROUP,
    RECORDINGS,
    SETTINGS,
    each_group,
    in_second_subject,
    one_warning,
    told,
)
from .inputs import N_TIMES, SFREQ
from .results import assert_same
from .table import over


@over(34)
def test_a_subject_at_another_rate_is_named(case):
    mixed = in_second_subject(case, lambda epochs: inputs.resample(epochs, 2 * SFREQ))
    one_warning(lambda: case.call(**mixed), r"\[1\] have 1024 samples, where the others have 512")


def cells(rows):
    held = np.empty(len(rows), dtype=object)
    for index, row in enumerate(rows):
        held[index] = row
    return held


@over(35, where=lambda case: case.kind == GROUP or case.takes("components"))
def test_a_group_in_a_column_is_taken_by_position(case):
    def column(group):  # sorted, and with a row dropped
        return pd.Series(cells(group), index=range(len(group), 0, -1))

    assert_same(case.run(**each_group(column, case.inputs)), case.reference, case.tolerance)


@over(
    35, where=lambda c: c.kind not in (GROUP, SETTINGS), each=lambda c: c.variants("cells", "frame")
)
def test_objects_and_nullable_frames_give_their_numbers(case, item):
    def hold(values):
        if item == "cells" or np.iscomplexobj(values):
            return cells(values)
        if values.ndim > 2:
            return pd.Series(cells(values), index=range(len(values), 0, -1))
        return (pd.DataFrame if values.ndim == 2 else pd.Series)(values).convert_dtypes()

    assert_same(case.run(**case.changed(hold)), case.reference, case.tolerance)


@over(35, where=lambda case: case.takes("effect"))
def test_a_design_takes_columns_by_position(case):
    frame = pd.DataFrame(
        case.options, index=range(len(case.options["effect"]), 0, -1)
    ).convert_dtypes()
    found = case.run(**frame)  # the columns also lend their names
    assert_same(*({k: v for k, v in x.items() if "name" not in k} for x in (found, case.reference)))


@over(35, "ragged", lambda case: case.kind in RECORDINGS)
def test_ragged_trials_are_told_to_crop(case):
    ragged = case.changed(lambda values: cells([values[0][..., 1:], *values[1:]]))
    with pytest.raises(ValueError, match="different lengths. Crop"):
        case.call(**ragged)


@over(36, "transposed")
def test_times_first_with_many_trials_is_named(case):
    def transposed(values):
        shape = (N_TIMES, *values.shape[1:-1], 130)
        noise = sc.simulate.colored_noise(shape, SFREQ, 1.5, rng=0).swapaxes(0, -1)
        return noise.astype(values.dtype)

    # Warnings are errors here.
    with pytest.raises(sc.SpectralWarning, match="time seems to run along axis 0"):
        case.call(
            **(
                in_second_subject(case, transposed)
                if case.kind == GROUP
                else case.changed(transposed)
            )
        )


def with_a_common_source(values):
    """Make the rows of the first axis like channels."""
    shared = sc.simulate.colored_noise(values.shape[1:], SFREQ, 1.5, rng=99)
    return values + values.std() * shared / shared.std()


@over(36, "channels", lambda case: case.kind in (EPOCHS, GROUP))
def test_channels_are_not_pooled_as_trials_in_silence(case):
    if case.kind == GROUP:
        mixed = in_second_subject(case, with_a_common_source)
    else:
        mixed = case.changed(with_a_common_source)
    one_warning(lambda: case.call(**mixed), "move together as channels do")
    if case.takes("average"):  # each series is then treated alone
        case.call(**mixed, average=False)


def overlapping(values):
    """Cut as many epochs from the same recording, an eighth of a second apart."""
    joined = np.concatenate(list(values), axis=-1)
    return np.stack([joined[..., k * SFREQ // 8 :][..., :N_TIMES] for k in range(len(values))])


@over(37)
def test_overlap_is_named_wherever_trials_count_as_independent(case):
    cut = in_second_subject(case, overlapping) if case.kind == GROUP else case.changed(overlapping)
    one_warning(lambda: case.call(**cut), r"overlap by about (8[6-9]|9[3-7])%")  # of 1 to 4 s


@over(37, where=lambda case: case.takes("window") and not case.takes("ica_band"))
def test_padding_that_overlaps_is_no_fault(case):
    def padded(values):  # events 2 s apart
        joined = np.concatenate(list(values), axis=-1)
        return np.stack([joined[..., 2 * k * SFREQ :][..., :N_TIMES] for k in range(len(values))])

    cut = in_second_subject(case, padded) if case.kind == GROUP else case.changed(padded)
    window = {} if case.takes("baseline") else {"tmin": inputs.TMIN, "window": (-1, 0.5)}
    assert "overlap" not in told(lambda: case.call(**cut, **window))[1]
