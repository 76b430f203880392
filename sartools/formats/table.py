"""The one reader for tables in text: CSV as people, spreadsheets and other programs write it."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sartools.errors import SartoolsError


@dataclass(frozen=True)
class Table:
    """`columns` maps the caller's names to the cells of each row; `lines` are their line numbers."""

    name: str
    lines: list[int]
    columns: dict[str, list[str]]

    def numbers(self, column: str) -> NDArray:
        """NaN for empty cells."""
        values = np.full(len(self.lines), np.nan)
        for row, cell in enumerate(self.columns.get(column, ())):
            try:
                values[row] = float(cell.replace(",", ".") or "nan")
            except ValueError:
                raise SartoolsError(
                    f"{self.name}, line {self.lines[row]}: {column} {cell!r} is not a number"
                ) from None
        return values


def parse_table(text: str, name: str, spellings: Mapping[str, tuple[str, ...]]) -> Table:
    """The first row that names two known columns is the header; `spellings` lists the names of each."""
    known = {spelling: column for column, listed in spellings.items() for spelling in listed}
    lines = text.splitlines()
    for start, line in enumerate(lines):
        for delimiter in ",;\t|":
            header = [known.get(_plain(cell)) for cell in next(csv.reader([line], delimiter=delimiter), [])]
            if len(set(header) - {None}) >= 2:
                return _body(name, header, lines, start + 1, delimiter)
    raise SartoolsError(
        f"{name}: no header row found; it needs column names such as {', '.join(list(spellings)[:5])}"
    )


def _plain(cell: str) -> str:
    return re.sub(r"[^a-z0-9]", "", re.sub(r"[(\[].*?[)\]]", "", cell.lower()))


def _body(name: str, header: list[str | None], lines: list[str], start: int, delimiter: str) -> Table:
    named = [column for column in header if column]
    if len(named) > len(set(named)):
        raise SartoolsError(f"{name}: two columns could be {max(named, key=named.count)}; rename one")
    table = Table(name, [], {column: [] for column in named})
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        if not any(cells) or cells[0].startswith("#"):
            continue
        if any(cells[len(header) :]):
            raise SartoolsError(f"{name}, line {start + reader.line_num}: it has more cells than the header")
        table.lines.append(start + reader.line_num)
        for column, cell in zip(header, cells + [""] * len(header), strict=False):
            if column:
                table.columns[column].append(cell)
    return table
