import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import spectral_confounds as sc

from .subjects import subject

AGES = [23.5, 61, 35, 70, 44, 28]
GROUPS = ["control", "patient"] * 3
TEXT = "participant_id\tage\tgroup\n" + "".join(
    f"sub-0{k + 1}\t{AGES[k]}\t{GROUPS[k]}\n" for k in (3, 0, 5, 1, 4, 2)
)


def read(text=TEXT, **options):
    return pd.read_csv(io.StringIO(text), sep="\t", **options)


@pytest.fixture(scope="module")
def items():
    return {f"sub-0{k + 1}": subject(k) for k in range(6)}


@pytest.mark.parametrize(
    "table",
    [
        read(),
        read(dtype=str),
        read().convert_dtypes(),
        read().to_dict("list"),
        read(index_col="participant_id"),
        read(TEXT.replace("sub-", "")),
        read(TEXT.replace("sub-", " SUB-").replace("participant_id", "Subject ID ")),
        read(TEXT.replace("participant_id", "Code").replace("23.5", "23,5")),
        read(TEXT.replace("28\tpatient", "28\tPatient ") + "\t\t\n"),
        read(TEXT + TEXT.splitlines()[1]),
    ],
)
def test_each_form_of_a_table_gives_each_subject_their_own_values(items, table):
    study = sc.from_mne(items, conditions=["rest", "task"], participants=table)
    assert_array_equal(study.table["subject"], np.repeat(list(items), 2))
    assert_array_equal(study.table["age"], np.repeat(AGES, 2))
    assert_array_equal(study.table["group"], np.repeat(GROUPS, 2))


def test_ids_come_from_bids_names_and_the_slope_is_scipys(items, tmp_path):
    paths = [tmp_path / f"{name}_task-cue_epo.fif" for name in items]
    for epochs, path in zip(items.values(), paths, strict=True):
        epochs.save(path)
    study = sc.from_mne(paths[::-1], participants=read())
    design = sc.stats.design(study.table["age"])
    values = np.arange(6.0) ** 2
    assert design.describe() == "slope on age"
    assert_allclose(design.contrast(values).estimate, stats.linregress(AGES[::-1], values).slope)
    assert type(study.table["age"] / 2) is np.ndarray
    assert isinstance(study.table["age"].mean(), float)
    assert pd.DataFrame(study.to_table())["age"].tolist() == AGES[::-1]


def test_subjects_missing_on_either_side_are_named(items):
    with pytest.warns(sc.SpectralWarning, match="no row for sub-02.*lists sub-09, of whom"):
        study = sc.from_mne(items, participants=read(TEXT.replace("sub-02", "sub-09")))
    assert_array_equal(study.table["age"], [23.5, np.nan, *AGES[2:]])
    assert study.table["group"][1] is None


def test_a_design_speaks_of_the_columns_that_it_uses_only(items):
    table = read(TEXT.replace("61", "-999")).assign(weight=["70 kg", *"65432"], source=1)
    table["group"] = pd.Categorical(table["group"], ["patient", "control"], ordered=True)
    study = sc.from_mne(items, participants=table)
    assert_array_equal(study.table["participant_source"], 1)
    with pytest.warns(sc.SpectralWarning, match=r"participants\['age'\] holds -999"):
        assert sc.stats.design(study.table["age"]).included.sum() == 5
    with pytest.warns(sc.SpectralWarning, match="their own order is the opposite"):
        sc.stats.design(study.table["group"])
    with pytest.raises(ValueError, match="70 kg"):
        sc.stats.design(study.table["weight"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("participants.tsv", "Read the file first"),
        (read(TEXT.replace("\t", ";")), "check the separator"),
        (read("My study\t\t\n" + TEXT), "skiprows"),
        (read(TEXT.replace("l\n", "l\t\n").replace("t\n", "t\t\n")), "index_col=False"),
        (read(TEXT + "01\t24\tcontrol"), "two rows for 01.*differ in age"),
        (read(TEXT.replace("sub-", "P")), "No subject is in participants"),
        (read().drop(columns="participant_id"), "no column 'participant_id'"),
    ],
)
def test_a_table_that_cannot_be_joined_is_refused_with_the_cause(items, table, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sc.from_mne(items, participants=table)


def test_positions_in_a_list_are_never_taken_for_ids(items):
    with pytest.raises(ValueError, match=r"items\[0\] has none. Pass items as a dict"):
        sc.from_mne(list(items.values()), participants=read())
