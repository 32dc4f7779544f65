"""Find the headers below the first: those that repeat it, and those that open a section of other columns."""

import functools
from typing import NamedTuple

from reachdb.ingest import names
from reachdb.ingest.layout.headers import all_words, mostly_numbers, names_columns
from reachdb.ingest.layout.records import Record
from reachdb.ingest.options import ReadOptions

_SAMPLE = 20
_MOST_TITLES = 3


class Section(NamedTuple):
    titles: list[Record]
    header: Record
    body: list[Record]


def header_words(header: list[str]) -> set[str]:
    """Cells that may belong to a later header. Files that were joined do not always agree on letter case."""
    usual = {*filter(None, header), *names.SOURCES, *names.TARGETS}
    return {case(name) for name in usual for case in (str, str.lower, str.upper, str.title, str.capitalize)}


def split_sections(header: Record, body: list[Record], options: ReadOptions) -> tuple[list[Section], int]:
    """The sections, and the number of headers that merely repeat the one above."""
    sections, repeats = [Section([], header, [])], 0
    words = header_words(header.cells)
    judge = _Judge(header, body, options)
    for at, record in enumerate(body):
        current = sections[-1]
        titled = at > 0 and body[at - 1].filled == 1 < record.filled
        if not ((titled or not words.isdisjoint(record.names)) and judge.is_header(at, titled)):
            current.body.append(record)
        elif (titles := _pop_titles(current.body, record)) or _folded(record.names) != _folded(
            current.header.names
        ):
            sections.append(Section(titles, record._replace(cells=record.names), []))
        else:
            repeats += 1
    return sections, repeats


def _pop_titles(body: list[Record], header: Record) -> list[Record]:
    """Take off the lines above a header that are words in one cell, or a short block that begins with one cell."""
    start = len(body)
    while start and body[start - 1].filled == 1 and all_words(body[start - 1].cells):
        start -= 1
    for at in range(max(1, len(body) - _MOST_TITLES), start):
        is_block = body[at].filled == 1 and body[at].follows_gap(body[at - 1])
        if is_block and all(record.filled < header.filled for record in body[at:]):
            start = at
            break
    titles = body[start:]
    del body[start:]
    return titles


def _folded(cells: list[str]) -> list[str]:
    return [cell.casefold() for cell in cells]


class _Judge:
    """Tells a header from a row of the table that `header` opens."""

    def __init__(self, header: Record, body: list[Record], options: ReadOptions) -> None:
        self.body, self.options = body, options
        self.first = _folded(header.cells)
        self.names = set(self.first) - {""}
        self.has_numbers = self._numbers_from(0, header)

    def is_header(self, at: int, titled: bool) -> bool:
        record = self.body[at]
        cells = _folded(record.names)
        if cells == self.first:
            return self.has_numbers or not self._has_keys(record)
        if record.filled < 2 or not all_words(record.names):
            return False
        shared = len(self.names.intersection(cells))
        set_apart = titled or (at > 0 and record.follows_gap(self.body[at - 1]))
        if shared >= 2 or names_columns(record.names, self.options):
            if self._numbers_from(at + 1, record):
                return set_apart or shared == record.filled or not self._has_keys(record)
            return (set_apart or shared == record.filled) and not self._has_keys(record)
        return titled and self._numbers_from(at + 1, record) and not self._has_keys(record)

    def _numbers_from(self, start: int, header: Record) -> bool:
        """Whether one of the header's names stands above numbers."""
        below = [row.cells for row in self.body[start : start + _SAMPLE] if not all_words(row.cells)]
        return any(
            mostly_numbers(row[i] for row in below if i < len(row))
            for i, name in enumerate(header.cells)
            if name
        )

    def _has_keys(self, record: Record) -> bool:
        """`a,b` below the header `A,B` is an edge if other rows have those keys."""
        return not self._keys.isdisjoint(record.cells[:2])

    @functools.cached_property
    def _keys(self) -> set[str]:
        usual = self.names | names.SOURCES | names.TARGETS
        rows = (record.cells[:2] for record in self.body if record.filled > 1)
        if self.has_numbers:
            rows = (record.cells[:2] for record in self.body if not all_words(record.cells))
        return {key for row in rows if not usual.issuperset(_folded(row)) for key in row} - {""}
