"""Split the text of GML or DOT into tokens, with one of them to look ahead."""

import re
from typing import NoReturn

from reachdb import progress
from reachdb.ingest.files import File
from reachdb.ingest.limits import PARSED_BYTES
from reachdb.settings import settings
from reachdb.text import quoted

END = "end"


class Tokens:
    """`pattern` passes over what is blank, and has one named group for each kind of token."""

    def __init__(self, file: File, format: str, pattern: re.Pattern[str]) -> None:
        file.check_content(PARSED_BYTES // 8)  # Each character may be a token.
        self._file, self._format, self._pattern = file, format, pattern
        self.whole = file.data.decode()
        self._line_end = "\n" if "\n" in self.whole else "\r"
        self._line, self._counted = 1, 0
        self.kind, self.text, self.start, self.end = "", "", 0, 0
        self._next_report = settings.bytes_between_reports
        self.take()

    def take(self) -> str:
        """Move on to the next token, and return the text of this one."""
        taken, found = self.text, self._pattern.match(self.whole, self.end)
        assert found is not None
        self.kind, self.end = found.lastgroup or END, found.end()
        self.text, self.start = (
            (found[self.kind], found.start(self.kind)) if found.lastgroup else ("", self.end)
        )
        if self.end > self._next_report:
            self._next_report = self.end + settings.bytes_between_reports
            progress.report("Reading lines", self.end, len(self.whole))
        return taken

    def skip(self, mark: str) -> bool:
        """Take the token if it is this punctuation."""
        found = self.kind == "mark" and self.text == mark
        if found:
            self.take()
        return found

    @property
    def line(self) -> int:
        self._line += self.whole.count(self._line_end, self._counted, self.start)
        self._counted = self.start
        return self._line

    def refuse(self, message: str) -> NoReturn:
        raise self._file.error(message, self.line)

    def expected(self, what: str) -> NoReturn:
        found = "the file ends" if self.kind == END else f"there is {quoted(self.text)}"
        self.refuse(f"this is not valid {self._format}: {found} where {what} should be. Fix it.")
