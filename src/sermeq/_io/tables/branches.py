"""Which rows of a table of flowlines belong to which branch."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sermeq._base.arrays import Floats
from sermeq._base.errors import InputError
from sermeq._base.limits import MAX_BRANCHES
from sermeq._base.numerals import normalise_text, quoted
from sermeq._io.notes import note_assumption
from sermeq._io.tables.table import Table

_LABELS = "id fid name no nr num label branch line flowline centerline centreline tributary trib "
_LABELS += "segment part profile transect track path glacier objectid glacierid lineid rgiid"
_LONG = 5  # times the steps on either side: such a step may be a jump
_ROUGH = 2  # times the path through each branch by itself: then the rows are not one line

Columns = Mapping[str, Floats]
Indices = NDArray[np.intp]


def read_branches(table: Table, columns: Columns) -> tuple[Table, dict[str, Indices]]:
    """The rows of each branch, and the table with any column that turned out to name them."""
    if "branch" in table.stated:
        return table, _grouped(table)
    if not table.is_filled("branch"):
        table = _labelled(table, columns)
    branches = _grouped(table)
    for rows in branches.values():
        rows = _distinct(rows, columns)
        for jump in _jumps(rows, columns)[:1]:
            own = table.heading("branch").text if "branch" in table else "none"
            raise InputError(
                f"row {table.rows[rows[jump]]} jumps back, as if another branch began there; name "
                f"each in a column 'branch'. If it is one line, {table.hint('branch', own)}"
            )
    return table, branches


def _grouped(table: Table) -> dict[str, Indices]:
    """The rows of each branch, under its first spelling."""
    if not table.is_filled("branch"):
        return {"trunk": np.arange(len(table.rows))}
    cells = table.names("branch")
    if not cells[0]:
        raise table.gap(0, "branch")
    numbers = _numbered(cells)
    firsts = np.unique(numbers, return_index=True)[1]
    if firsts.size > MAX_BRANCHES:
        complaint = f"more branches than the limit of {MAX_BRANCHES:,}; check this column"
        raise table.error(firsts[MAX_BRANCHES], "branch", complaint)
    return {cells[first]: np.flatnonzero(numbers == n) for n, first in enumerate(firsts)}


def _numbered(cells: list[str]) -> Indices:
    """A number for each name, in the order of their first rows. An empty cell continues one."""
    numbers, of_cell = dict[str, int](), {"": -1}
    for cell in filter(None, dict.fromkeys(cells)):
        name = " ".join(normalise_text(cell).casefold().split())
        of_cell[cell] = numbers.setdefault(name.rstrip(".") or name, len(numbers))
    found = np.array([of_cell[cell] for cell in cells], np.intp)
    return found[np.maximum.accumulate(np.where(found < 0, 0, np.arange(found.size)))]


def _labelled(table: Table, columns: Columns) -> Table:
    """Take for the branch a column that changes where the line breaks, whatever its heading."""
    rows = _distinct(np.arange(len(table.rows)), columns)
    jumps, doubts = set(_jumps(rows, columns).tolist()), []
    labels = {
        place: not set(_LABELS.split()).isdisjoint(table.header.headings[place].words)
        for place in table.others()
    }
    for place in sorted(labels, key=lambda place: not labels[place]):
        if not (jumps or labels[place]):
            break
        numbers = _numbered(table.column(place))[rows]
        if not 0 < numbers.max() < MAX_BRANCHES or numbers[0] or np.bincount(numbers).min() < 2:
            continue
        changes = set((np.flatnonzero(np.diff(numbers)) + 1).tolist())
        groups = [rows[numbers == number] for number in range(numbers.max() + 1)]
        explains = jumps and jumps <= changes and len(changes) < len(groups)
        if changes == jumps or (labels[place] and (explains or _are_apart(groups, columns))):
            return replace(table, places=table.places | {"branch": place})
        doubts += [table.header.headings[place].text] * labels[place]
    for text in doubts[:1]:
        hint = table.hint("branch", text)
        note_assumption(
            table.place, f"all rows are one line; if {quoted(text)} names branches, {hint}"
        )
    return table


def _distinct(rows: Indices, columns: Columns) -> Indices:
    """The rows that do not repeat a point."""
    points = _course(rows, columns) if "x" in columns else columns["distance"][rows]
    return rows[np.sort(np.unique(points, return_index=True)[1])]


def _course(rows: Indices, columns: Columns) -> NDArray[np.inexact[Any]]:
    """The line on the map or, failing that, its bed."""
    return columns["x"][rows] + 1j * columns["y"][rows] if "x" in columns else columns["bed"][rows]


def _jumps(rows: Indices, columns: Columns) -> Indices:
    """Where among the rows another line begins. A mere gap in a line does not double back."""
    if "distance" in columns:
        steps = np.diff(columns["distance"][rows])
        restarts = np.flatnonzero(steps * np.median(steps) < 0) + 1 if steps.size else rows[:0]
        if restarts.size:
            edges = [0, *restarts, rows.size]
            is_shuffled = np.diff(edges).min() < 3
            runs = [rows[start:end] for start, end in pairwise(edges) if not is_shuffled]
            return restarts if runs and _are_apart(runs, columns) else rows[:0]
    if "x" not in columns or rows.size < 4:
        return rows[:0]
    moves = np.diff(_course(rows, columns))
    before, move, after = moves[:-2], moves[1:-1], moves[2:]
    is_long = abs(move) > _LONG * np.maximum(abs(before), abs(after)).clip(np.median(abs(moves)))
    turns = np.minimum((move * before.conj()).real, (move * after.conj()).real) < 0
    return np.flatnonzero(is_long & turns) + 2


def _are_apart(groups: list[Indices], columns: Columns) -> bool:
    """Whether one line through all these rows would zigzag between the groups."""

    def path(rows: Indices) -> float:
        if "distance" in columns:
            rows = rows[np.argsort(columns["distance"][rows], kind="stable")]
        return float(np.abs(np.diff(_course(rows, columns))).sum())

    return path(np.sort(np.concatenate(groups))) > _ROUGH * sum(map(path, groups))
