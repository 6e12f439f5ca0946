"""A table as people keep it gives the clean result, or a message that names the cause."""

import numpy as np
import pandas as pd
import pytest

import spectral_confounds as sc
from spectral_confounds.stats import design

RNG = np.random.default_rng(0)
GROUP = np.repeat(["control", "patient"], 15)
AGE = np.round(RNG.uniform(20, 70, 30), 1)
Y = RNG.normal(0.05 * AGE)
IDS = [f"sub-{k:02d}" for k in range(30)]


def changed(column, **cells):
    column = list(column)
    for row, value in cells.items():
        column[int(row[1:])] = value
    return column


def result(made):
    found = made.contrast(Y)
    return pytest.approx((found.estimate, found.pvalue))


def told(message):
    return pytest.warns(sc.SpectralWarning, match=message)


def test_stray_spaces_change_nothing():
    typed = changed(GROUP, r0="\ufeffcontrol", r3=" control", r20="patient\xa0")
    assert result(design(typed)) == result(design(GROUP)).expected


@pytest.mark.parametrize("levels", [None, ("control", "patient"), ("CONTROL", "Patient")])
def test_letter_case_is_merged_and_named(levels):
    with told("more than one way"):
        made = design(changed(GROUP, r20="Patient", r21="PATIENT "), levels=levels)
    assert result(made) == result(design(GROUP)).expected


def test_ids_in_other_spellings_stay_one_person():
    ids = changed(IDS[:15] * 2, r15="SUB-00", r16="sub-01 ")
    with told("'SUB-00' as 'sub-00'"):
        assert design(GROUP, subject=ids).included.all()
    assert design(GROUP, subject=[*range(15), *map(str, range(15))]).paired


def test_labels_that_only_case_tells_apart_are_kept():
    genes = ["AA", "Aa", "aa"] * 10
    assert design(genes, levels=("aa", "AA")).included.sum() == 20
    assert design(GROUP, covariates={"gene": genes}).rows().matrix.shape == (30, 4)
    assert design(["NA", "none"] * 15).names == ("NA", "none")


@pytest.mark.parametrize(
    "write",
    [str, " {} ".format, "{:e}".format, lambda x: str(x).replace(".", ","), lambda x: f"'{x}"],
)
def test_numbers_as_text_are_numbers(write):
    text = [write(age) for age in AGE]
    assert result(design(text)) == result(design(AGE)).expected
    with told("numbers as text"):
        made = design(GROUP, covariates={"age": text})
    assert result(made) == result(design(GROUP, covariates={"age": AGE})).expected


@pytest.mark.parametrize("marks", [",.", ".,", " ,"])
def test_thousands_are_read_where_that_is_plain(marks):
    text = [f"{100 * age:,.2f}".translate(str.maketrans(",.", marks)) for age in AGE]
    assert result(design(text)) == result(design(100 * AGE)).expected


@pytest.mark.parametrize("code", [-999, 999, -99, 9999.0, "n/a", "?", "NA", "-", "#DIV/0!", "-999"])
def test_codes_for_missing_leave_the_row_out(code):
    with told("recordings 3, 20"):
        made, clean = (design(changed(AGE, r3=gap, r20=gap)) for gap in (code, np.nan))
    assert result(made) == result(clean).expected


def test_missing_labels_and_ids_leave_the_row_out():
    with told("effect: recording 2 .*subject: recordings 4, 5"):
        design(changed(GROUP, r2="N/A"), subject=changed(range(30), r4=-999, r5=-999))


@pytest.mark.parametrize("value", [-1, -9, 450])
def test_a_doubtful_number_is_named_and_kept(value):
    with told(f"holds {value}, far"):
        assert design(changed(AGE, r3=value)).included.all()


def test_ordinary_numbers_draw_no_warning():
    for column in [[-1, 0, 1], [0, 10, 100], [1.0, 2.0, 3.0], [97, 98, 99, 100, 101], [1, 3, 9]]:
        design(np.resize(column, 30))
    design(changed(AGE, r0=99))
    design(np.tile([1, 2, 3], 10), subject=np.arange(30) // 3)
    design(np.random.default_rng(0).lognormal(size=3000))


def test_unclear_text_is_refused_by_its_value():
    for column, message in [
        (changed(AGE, r7="89+"), r"row 7 .*'89\+'"),
        (changed(AGE, r7="41,5"), "both decimal commas"),
        ([f"{100 * age:,.0f}" for age in AGE], "decimals or thousands"),
    ]:
        with pytest.raises(ValueError, match=message):
            design(GROUP, covariates={"age": column})


def test_codes_keep_their_reading_with_a_warning():
    codes = np.tile([1, 2, 3], 10)
    with told("get one slope"):
        assert design(codes).names == ()
    with told("get one slope"):
        design(GROUP, covariates={"site": codes})
    with told("label with a mean of its own"):
        made = design(GROUP, covariates={"site": codes.astype(str)})
    labels = design(GROUP, covariates={"site": pd.Categorical(codes)})
    assert result(made) == result(labels).expected


def test_an_order_of_their_own_keeps_the_sign_with_a_warning():
    ordered = pd.Categorical(["pre", "post"] * 15, ["pre", "post"], ordered=True)
    for column, names in [(ordered, ("post", "pre")), (["9", "10"] * 15, ("10", "9"))]:
        with told("own order is the opposite"):
            assert design(column).names == names
        assert design(column, levels=names[::-1]).notes == ()


def test_indexes_in_different_orders_are_named():
    group, age = pd.Series(GROUP, IDS), pd.Series(AGE, IDS)
    with told("row 0 is 'sub-00' in one and 'sub-29'"):
        made = design(group, covariates={"age": age[::-1]})
    assert result(made) == result(design(GROUP, covariates={"age": AGE[::-1]})).expected
    with told("different orders"):
        design(age, subject=IDS[::-1])
    assert design(group, covariates={"age": pd.Series(AGE)}, subject=IDS).notes == ()


def test_an_age_that_barely_changes_within_a_person_is_named():
    age = np.repeat(AGE[:15], 2) + np.tile([0, 0.03], 15)
    with told("hardly within them"):
        assert design(age, subject=np.arange(30) // 2).paired


@pytest.mark.parametrize("typed", ["patinet", "patient."])
def test_a_typing_error_is_not_dropped_in_silence(typed):
    with told(f"{typed!r}, which is not counted as 'patient'"):
        design(changed(GROUP, r20=typed), levels=("control", "patient"))
