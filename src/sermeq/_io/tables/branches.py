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
from sermeq._base.numerals import normalise_text, quote
from sermeq._io.notes import note_assumption
from sermeq._io.tables.table import Table

_BRANCH_HEADING_TEXT = """
    id fid name no nr num label branch line flowline centerline centreline tributary trib
    segment part profile transect track path glacier objectid glacierid lineid rgiid
"""
_BRANCH_HEADING_WORDS = frozenset(_BRANCH_HEADING_TEXT.split())
_JUMP_RATIO = 5  # A step this many times its neighbours may be a jump.
_ZIGZAG_RATIO = 2  # Rows are not one line if their path is this many times the branches' own.

Columns = Mapping[str, Floats]
Indices = NDArray[np.intp]


def read_branches(table: Table, columns: Columns) -> tuple[Table, dict[str, Indices]]:
    """The table, with any column found to name branches, and the rows of each branch."""
    if "branch" in table.stated:
        return table, _rows_by_branch(table)
    if not table.is_filled("branch"):
        table = _infer_branch_column(table, columns)
    branches = _rows_by_branch(table)
    for rows in branches.values():
        rows = _distinct_rows(rows, columns)
        if not (jumps := _find_jumps(rows, columns)).size:
            continue
        row, cure = table.rows[rows[jumps[0]]], "name each in a column 'branch'"
        hint = table.hint("branch", table.heading("branch").text if "branch" in table else "none")
        if not _are_hairpins(jumps, rows, columns):
            raise InputError(
                f"row {row} jumps back, as if another branch began there; {cure}. "
                f"If it is one line, {hint}"
            )
        text = f"the line turns sharply at row {row}; if another branch begins there, {cure}"
        note_assumption(table.source_name, f"{text}. To confirm one line, {hint}")
    return table, branches


def _rows_by_branch(table: Table) -> dict[str, Indices]:
    """The rows of each branch, keyed by the first spelling of the branch's name."""
    if not table.is_filled("branch"):
        return {"trunk": np.arange(len(table.rows))}
    cells = table.names("branch")
    if not cells[0]:
        raise table.gap_error(0, "branch")
    numbers = _branch_numbers(cells)
    firsts = np.unique(numbers, return_index=True)[1]
    if firsts.size > MAX_BRANCHES:
        complaint = f"more branches than the limit of {MAX_BRANCHES:,}; check this column"
        raise table.error(firsts[MAX_BRANCHES], "branch", complaint)
    return {cells[first]: np.flatnonzero(numbers == n) for n, first in enumerate(firsts)}


def _branch_numbers(cells: list[str]) -> Indices:
    """Each row's branch number, in order of appearance. An empty cell continues the row above."""
    numbers, number_of_cell = dict[str, int](), {"": -1}
    for cell in filter(None, dict.fromkeys(cells)):
        name = " ".join(normalise_text(cell).casefold().split())
        number_of_cell[cell] = numbers.setdefault(name.rstrip(".") or name, len(numbers))
    found = np.array([number_of_cell[cell] for cell in cells], np.intp)
    return found[np.maximum.accumulate(np.where(found < 0, 0, np.arange(found.size)))]


def _infer_branch_column(table: Table, columns: Columns) -> Table:
    """Take as the branch column one that changes where the line jumps, whatever its heading."""
    rows = _distinct_rows(np.arange(len(table.rows)), columns)
    jumps, possible_headings = set(_find_jumps(rows, columns).tolist()), []
    headings, unused = table.header.headings, table.unused_columns()
    named = [index for index in unused if _BRANCH_HEADING_WORDS.intersection(headings[index].words)]
    others = [index for index in unused if jumps and index not in named]
    for index in named + others:
        numbers = _branch_numbers(table.column(index))[rows]
        if not 0 < numbers.max() < MAX_BRANCHES or numbers[0] or np.bincount(numbers).min() < 2:
            continue
        changes = set((np.flatnonzero(np.diff(numbers)) + 1).tolist())
        groups = [rows[numbers == number] for number in range(numbers.max() + 1)]
        explains = jumps and jumps <= changes and len(changes) < len(groups)
        fits_name = index in named and (explains or _are_separate_lines(groups, columns))
        if changes == jumps or fits_name:
            return replace(table, column_indices=table.column_indices | {"branch": index})
        if index in named:
            possible_headings.append(headings[index].text)
    for text in possible_headings[:1]:
        hint = f"if {quote(text)} names branches, {table.hint('branch', text)}"
        note_assumption(table.source_name, f"all rows are one line; {hint}")
    return table


def _distinct_rows(rows: Indices, columns: Columns) -> Indices:
    """The rows that do not repeat a point."""
    points = _line_points(rows, columns) if "x" in columns else columns["distance"][rows]
    return rows[np.sort(np.unique(points, return_index=True)[1])]


def _line_points(rows: Indices, columns: Columns) -> NDArray[np.inexact[Any]]:
    """The line's points as x + iy or, in a table with no coordinates, its bed elevations."""
    return columns["x"][rows] + 1j * columns["y"][rows] if "x" in columns else columns["bed"][rows]


def _find_jumps(rows: Indices, columns: Columns) -> Indices:
    """The indices into `rows` at which another line begins. A mere gap does not double back."""
    if "distance" in columns:
        steps = np.diff(columns["distance"][rows])
        restarts = np.flatnonzero(steps * np.median(steps) < 0) + 1 if steps.size else rows[:0]
        if restarts.size:
            edges = [0, *restarts, rows.size]
            is_shuffled = np.diff(edges).min() < 3
            runs = [rows[start:end] for start, end in pairwise(edges) if not is_shuffled]
            return restarts if runs and _are_separate_lines(runs, columns) else rows[:0]
    if "x" not in columns or rows.size < 4:
        return rows[:0]
    moves = np.diff(_line_points(rows, columns))
    before, move, after = moves[:-2], moves[1:-1], moves[2:]
    usual = np.maximum(abs(before), abs(after)).clip(np.median(abs(moves)))
    is_long = abs(move) > _JUMP_RATIO * usual
    turns = np.minimum((move * before.conj()).real, (move * after.conj()).real) < 0
    return np.flatnonzero(is_long & turns) + 2


def _are_hairpins(jumps: Indices, rows: Indices, columns: Columns) -> bool:
    """Whether one line may turn at these jumps.

    Another line is plain to see if the distance starts again, if the jump runs against the steps
    on both sides of it, or if one piece ends on another, as a tributary does.
    """
    steps = np.diff(columns["distance"][rows]) if "distance" in columns else np.ones(1)
    if steps.min() < 0 < steps.max():
        return False
    points = _line_points(rows, columns)
    before, move, after = (np.diff(points)[jumps + shift] for shift in (-2, -1, 0))
    if (np.maximum((move * before.conj()).real, (move * after.conj()).real) < 0).any():
        return False
    return all(
        abs(np.delete(points, piece) - end).min() > abs(move).min() / 2
        for piece in np.split(np.arange(rows.size), jumps)
        for end in points[piece[[0, -1]]]
    )


def _are_separate_lines(groups: list[Indices], columns: Columns) -> bool:
    """Whether one line through all these rows would zigzag between the groups."""

    def path(rows: Indices) -> float:
        if "distance" in columns:
            rows = rows[np.argsort(columns["distance"][rows], kind="stable")]
        return float(np.abs(np.diff(_line_points(rows, columns))).sum())

    return path(np.sort(np.concatenate(groups))) > _ZIGZAG_RATIO * sum(map(path, groups))
