"""Join a participants' table to a study's recordings by each subject's id."""

import re
from collections.abc import Sequence

import numpy as np

from .._core import AnyArray
from ..stats._verdict._design import (
    Column,
    columns_of,
    is_missing,
    label_key,
    one_line,
    read_column,
    tidy_column,
)
from ._channels import listed
from ._entries import Entry

_ID_HEADERS = re.compile(r"(participant|subject|subj|sub)?[ _.-]?(id)?")
_READ_IT = "pandas.read_csv('participants.tsv', sep='\\t')"


def subject_ids(entries: Sequence[Entry], keyed: bool) -> list[object]:
    """Return each entry's id: its key in a dict, or else the BIDS id in its file's name."""
    if keyed:
        return [entry.subject for entry in entries]
    for entry in entries:
        if entry.bids_id is None:
            raise ValueError(
                f"participants is joined by id, but {entry.name} has none. Pass items as a dict by "
                "id, or files whose names hold it as in BIDS, such as 'sub-07_epo.fif'."
            )
    first = {entry.subject: entry.bids_id for entry in reversed(entries)}
    return [first[entry.subject] for entry in entries]


def join_participants(
    participants: object, ids: Sequence[object]
) -> tuple[dict[str, AnyArray], list[str]]:
    """Return the table's columns with one row for each of `ids`, and who is missing where."""
    columns = _read_columns(participants)
    keys = [_id_key(each) for each in ids]
    id_column = _find_ids(columns, set(keys))
    others = [column for column in columns if column is not id_column and column.present]
    row_of = _rows_by_id(id_column, others)
    rows = np.array([row_of.get(key, -1) for key in keys])
    if (rows < 0).all():
        raise ValueError(
            f"No subject is in participants: the recordings are those of {_some(ids)}, but its "
            f"column {id_column.name!r} holds {_some(id_column.present)}. Make the ids agree."
        )
    findings = []
    if unlisted := [each for each, row in zip(ids, rows, strict=True) if row < 0]:
        findings.append(
            f"participants has no row for {_some(unlisted)}, so their values are missing, and a "
            "design that needs them leaves these subjects out."
        )
    if unrecorded := [id_column.items[row] for key, row in row_of.items() if key not in keys]:
        findings.append(f"participants lists {_some(unrecorded)}, of whom there is no recording.")
    return {column.name: tidy_column(column, rows) for column in others}, findings


def _id_key(label: object) -> str:
    """Return what all forms of an id share: pandas and spreadsheets turn 007 into 7."""
    key = re.sub(r"^sub[-_ ]?(?=\d)|^sub-", "", label_key(label))
    return str(int(key)) if key.isdecimal() else key


def _read_columns(participants: object) -> list[Column]:
    """Read every column, after the index of a frame if that holds text or has a name."""
    table = columns_of(participants)
    if not table:
        raise TypeError(
            "participants must be a data frame or a dict of columns, not a "
            f"{type(participants).__name__}. Read the file first, as with {_READ_IT}."
        )
    index = getattr(participants, "index", ())
    title = getattr(index, "name", None)
    if (title or any(isinstance(label, str) for label in index)) and title not in dict(table):
        table.insert(0, (title or "index", index))
    columns = [
        read_column({one_line(name): values}, f"participants[{one_line(name)!r}]")
        for name, values in table
    ]
    if len(lengths := {len(column.items) for column in columns}) > 1:
        raise ValueError(
            f"The columns of participants have {sorted(lengths)} values. Give each one a subject."
        )
    names = [column.name for column in columns if column.present]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"participants has two columns named {twice[0]!r}. Rename or drop one.")
    return columns


def _find_ids(columns: Sequence[Column], keys: set[str]) -> Column:
    """Return the column that is named as ids are, or else the text that holds most of the ids."""

    def n_found(column: Column) -> int:
        return len(keys & {_id_key(item) for item in column.present})

    named = [c for c in columns if c.name and _ID_HEADERS.fullmatch(label_key(c.name))]
    # A column of numbers, such as ages, may hold some of the ids by chance.
    texts = [c for c in columns if not c.mostly_numbers and n_found(c)]
    if not (named or texts):
        raise ValueError(
            "participants has no column 'participant_id', and no other with the subjects' ids. Its "
            f"columns are {_some([repr(column.name) for column in columns])}. Rename the right "
            f"one, or check the separator and any rows above the header, as in {_READ_IT}."
        )
    best = max([*named, *texts], key=n_found)
    if best.name == "index" and named:
        raise ValueError(
            f"The ids of participants are in its index, not in its column {named[0].name!r}, so "
            "its columns seem shifted. If the file's rows end in a separator, read it with "
            "index_col=False."
        )
    if best not in named and any(_is_header(item) for item in best.present):
        raise ValueError(
            "The header of participants was read as a row, so its columns have wrong names. Skip "
            "the rows above the header, with skiprows."
        )
    return best


def _is_header(item: object) -> bool:
    return bool(_ID_HEADERS.fullmatch(label_key(item)))


def _rows_by_id(id_column: Column, others: Sequence[Column]) -> dict[str, int]:
    row_of: dict[str, int] = {}
    for row, item in enumerate(id_column.items):
        if is_missing(item):
            continue
        first = row_of.setdefault(_id_key(item), row)
        if differing := [c.name for c in others if c.items[row] != c.items[first]]:
            raise ValueError(
                f"participants has two rows for {one_line(item)} (rows {first} and {row}, counting "
                f"from 0), which differ in {listed(differing)}. Keep one row a subject."
            )
    return row_of


def _some(labels: Sequence[object]) -> str:
    return listed(list(dict.fromkeys(map(one_line, labels))), 20) or "nothing"
