"""Look through a zipped workbook before calamine does: for what it would cost, and what it would not tell.

Calamine holds a sheet as one full rectangle, copies a shared string for each use, and yields an error cell as
an empty one.
"""

import functools
import io
import posixpath
import re
import zipfile
from collections import Counter
from collections.abc import Callable
from xml.parsers import expat

from reachdb.ingest.compression import DAMAGE
from reachdb.ingest.files import File
from reachdb.ingest.limits import BULK_BYTES

FAULTS = (*DAMAGE, zipfile.BadZipFile, expat.ExpatError, KeyError, RuntimeError)
_CELL_BYTES = 12  # of the allowance, for each cell of the rectangle
_REFERENCE = re.compile(r"\$?([A-Za-z]{1,7})\$?(\d+)")

Start = Callable[[str, dict[str, str]], None]
Cells = dict[tuple[int, int], str]  # by row and column, from 0


class Workbook:
    """Its methods raise one of `FAULTS` if the archive is damaged."""

    def __init__(self, file: File) -> None:
        self.file, self.archive = file, zipfile.ZipFile(io.BytesIO(file.data))
        file.allowance.check(sum(member.file_size for member in self.archive.infolist()))
        if damaged := self.archive.testzip():  # which also finds a member that is longer than it claims
            raise zipfile.BadZipFile(f"{damaged} is damaged")
        self.members = {name.lower().replace("\\", "/"): name for name in self.archive.namelist()}
        self.string_sizes = self._string_sizes()
        if "content.xml" in self.members:
            self._check_open_document()

    def unread_cells(self, sheet: str) -> Cells:
        """The errors of a sheet as their text, and formulas without a saved value as "". Checks the sheet's size."""
        if (part := self._part_of(sheet)) is None:
            return {}
        seen = _Sheet()
        self._parse(part, seen.start, seen.end, seen.text.append)
        self.check_area(seen.height, seen.width)
        sizes = self.string_sizes
        self.file.allowance.check(
            sum(sizes[i] * uses for i, uses in seen.uses.items() if i < len(sizes)), BULK_BYTES
        )
        return seen.unread

    def check_area(self, height: int, width: int) -> None:
        self.file.allowance.check(height * (width + 2) * _CELL_BYTES, BULK_BYTES)

    def _parse(
        self,
        part: str,
        start: Start,
        end: Callable[[str], None] | None = None,
        text: Callable[[str], None] | None = None,
    ) -> None:
        def refuse_entity(*_: object) -> None:
            raise expat.ExpatError("it declares an XML entity")

        parser = expat.ParserCreate()
        parser.buffer_text, parser.EntityDeclHandler = True, refuse_entity
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
        if part in self.members:
            parser.Parse(self.archive.read(self.members[part]).lstrip(), True)

    def _elements(self, part: str, tag: str) -> list[dict[str, str]]:
        found = []

        def start(name: str, attributes: dict[str, str]) -> None:
            if _local(name) == tag:
                found.append({_local(key): value for key, value in attributes.items()})

        self._parse(part, start)
        return found

    def _part_of(self, sheet: str) -> str | None:
        ids = [
            own.get("id") for own in self._elements("xl/workbook.xml", "sheet") if own.get("name") == sheet
        ]
        for link in self._elements("xl/_rels/workbook.xml.rels", "Relationship") if ids else ():
            if link.get("Id") == ids[0]:
                target = link["Target"].lower().lstrip("/")
                return posixpath.normpath(target if target.startswith("xl/") else f"xl/{target}")
        return None

    def _string_sizes(self) -> list[int]:
        sizes = [0]

        def start(name: str, _: dict[str, str]) -> None:
            if _local(name) == "si":
                sizes.append(0)

        def text(piece: str) -> None:
            sizes[-1] += len(piece)

        self._parse("xl/sharedstrings.xml", start, None, text)
        return sizes[1:]

    def _check_open_document(self) -> None:
        """There, one element can stand for any number of equal rows or cells."""
        height = width = 0

        def start(name: str, attributes: dict[str, str]) -> None:
            nonlocal height, width
            if name == "table:table":
                height = 0
            elif name == "table:table-row":
                height, width = height + int(attributes.get("table:number-rows-repeated", 1)), 0
            elif name in ("table:table-cell", "table:covered-table-cell"):
                width += int(attributes.get("table:number-columns-repeated", 1))
                if "office:value-type" in attributes:
                    self.check_area(height, width)

        self._parse("content.xml", start)


def _local(name: str) -> str:
    return name.rpartition(":")[2]


class _Sheet:
    """Expat's handlers for a sheet, and what they have seen."""

    def __init__(self) -> None:
        self.height = self.width = self.row = self.column = 0
        self.unread: Cells = {}
        self.uses: Counter[int] = Counter()
        self.text: list[str] = []
        self._kind = ""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = _local(name)
        self.text.clear()
        if tag == "c":
            self._kind = attributes.get("t", "n")
            self.column += 1
            if found := _REFERENCE.fullmatch(attributes.get("r", "")):
                self.row, self.column = int(found[2]), _column_number(found[1])
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag in ("v", "is", "f"):
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
            if tag == "f" and self._kind != "str":
                self.unread[self.row - 1, self.column - 1] = ""

    def end(self, name: str) -> None:
        if self.text and _local(name) == "v":
            value = "".join(self.text).strip()
            if self._kind == "e":
                self.unread[self.row - 1, self.column - 1] = value
            elif self.unread:
                self.unread.pop((self.row - 1, self.column - 1), None)
            if self._kind == "s" and value.isdecimal():
                self.uses[int(value)] += 1


@functools.lru_cache(1024)
def _column_number(letters: str) -> int:
    return functools.reduce(
        lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters.upper(), 0
    )
