"""The table is complete, and every function in it behaves as a good guest."""

import copy
import dataclasses
import importlib
import inspect
import pickle
import random
import warnings
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

from .case import PICTURE, ROWS, applies
from .results import assert_same, leaves
from .table import BY_NAME, CASES, TESTED

every_case = pytest.mark.parametrize("case", CASES, ids=list(BY_NAME))


def test_every_public_function_has_an_entry():
    # A top-level test holds this list to the code.
    lines = (Path(__file__).parents[1] / "public_api.txt").read_text(encoding="utf-8").splitlines()
    functions = [line.partition("(")[0] for line in lines if "(" in line and "(self" not in line]
    functions.remove("from_mne")  # it takes no arrays, and has tests of its own
    assert sorted(case.name for case in CASES) == sorted(functions)


@pytest.mark.parametrize("row", ROWS)
def test_every_row_is_run_over_every_function_to_which_it_applies(row):
    for path in Path(__file__).parent.glob("test_*.py"):
        importlib.import_module(f".{path.stem}", __package__)
    assert TESTED[row]
    assert TESTED[row] == {case.name for case in CASES if applies(row, case)}


def test_every_exemption_is_from_a_row_that_would_apply_and_has_a_reason():
    for case in CASES:
        for key, reason in case.exempt.items():
            row = key[0] if isinstance(key, tuple) else key
            assert row == "memory" or ROWS[row][1](case), (case.name, key)
            assert len(reason.split()) >= 4, (case.name, key)


def global_state():
    numpy_state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    settings = dict(dict.items(mpl.rcParams))
    return list(warnings.filters), numpy_state, random.getstate(), np.geterr(), settings


@every_case
def test_a_call_is_silent_repeats_itself_and_changes_nothing(case, capfd):
    expected = case.reference
    given = copy.deepcopy(case.options | case.inputs)
    before = global_state()
    found = case.run(**given)
    assert global_state() == before
    assert capfd.readouterr() == ("", "")
    assert_same(found, expected, 0)
    assert_same(leaves(given), leaves(case.options | case.inputs), 0)
    arrays = [value for name, value in leaves(given).items() if not name.startswith("design")]
    for name, array in found.items():
        assert not any(np.shares_memory(array, value) for value in arrays), name


def results_within(result):
    if dataclasses.is_dataclass(result):
        yield result
        result = {name: value for name, value in vars(result).items() if name[0] != "_"}
    if isinstance(result, dict):
        for value in result.values():
            yield from results_within(value)


@pytest.mark.parametrize("name", [case.name for case in CASES if case.kind != PICTURE])
def test_a_result_pickles_prints_tabulates_and_plots(name, capfd):
    case = BY_NAME[name]
    assert_same(leaves(pickle.loads(pickle.dumps(case.result))), case.reference, 0)
    assert isinstance(case.result, np.ndarray) or dataclasses.is_dataclass(case.result)
    before = global_state()
    for result in {type(result): result for result in results_within(case.result)}.values():
        lines = repr(result).splitlines()
        assert len(lines) <= 30
        assert max(map(len, lines)) <= 120
        table = result.to_table()
        assert pd.DataFrame(table).shape == (len(next(iter(table.values()))), len(table))
        if hasattr(result, "plot"):
            drawn = result.plot()
            assert any(ax.has_data() for ax in drawn.figure.axes)
            if "ax" in inspect.signature(result.plot).parameters:
                assert result.plot(ax=drawn) is drawn
    assert global_state() == before
    assert capfd.readouterr() == ("", "")
