"""Find the delimiter of a text file: the mark that splits most of its first lines into equally many cells."""

import itertools
import re
from collections import Counter

from reachdb.errors import InputError, option
from reachdb.ingest.files import File
from reachdb.ingest.layout.records import SAMPLE_RECORDS, Record, split_records

_MARKS = "\t;|,"
_MOST_COMMENTS = 10_000
_TOP_COMMENTS = re.compile(rb"(?:[#%](?:[ \t][^\r\n]*+)?[\r\n]++)++")
_BETWEEN_QUOTES = re.compile(rb'"[^"\r\n]+"([\t;|,])"[^"\r\n]+"\1?')
_NUMBER_WITH_COMMA = re.compile(r"[-+(]?\d[\d.]*(,\d+)+(\.\d+)?([eE][-+]?\d+)?[%)]?")
_SPACED_NUMBERS = re.compile(r"-?[\d.]+( +-?[\d.]+)+")


def find_delimiter(file: File, data: bytes) -> str:
    """A tab goes before the other marks, and any of them before spaces, which keys often hold."""
    data = data[found.end() :] if (found := _TOP_COMMENTS.match(data)) else data
    samples = {mark: _sample(file, data, mark) for mark in _MARKS + " "}
    votes = {mark: _votes(sample) for mark, sample in samples.items()}
    if quoted := _BETWEEN_QUOTES.match(
        data
    ):  # Marks inside the quoted cells below must not outvote this one.
        mark = quoted[1].decode()
        if 2 * votes[mark] > max(votes.values()):
            return mark
    if samples["\t"] and all(record.cells[0].endswith(tuple(_MARKS)) for record in samples["\t"]):
        votes["\t"] = 0  # The tabs only pad another mark.
    if votes[" "] >= votes[","] and _commas_are_in_numbers(samples[" "], first=2):
        votes[","] = 0
    if any(
        2 * votes[mark] > votes[","] and _commas_are_in_numbers(samples[mark], first=0) for mark in "\t;|"
    ):
        votes[","] = 0

    best, rival = sorted(_MARKS, key=lambda mark: -votes[mark])[:2]
    if 2 * votes[best] <= votes[" "] > 0:
        return " "
    if votes[best] == 0:
        return ","
    cells = [cell for record in samples[best] for cell in record.cells]
    if best == "\t":
        # In "1 2<tab>0.5" the first two cells would be the keys "1 2" and "0.5".
        spaced = sum(any(map(_SPACED_NUMBERS.fullmatch, record.cells[:2])) for record in samples[best])
        rival, in_doubt = " ", 2 * spaced > votes[best]
    else:
        commas_are_text = rival == "," and not any(re.search(r",(?![ \d])", cell) for cell in cells)
        in_doubt = votes[best] == votes[rival] and not commas_are_text
    if in_doubt:
        raise file.error(
            f"cells may be separated by {best!r} or by {rival!r}. Pass " + option("delimiter") + "."
        )
    return best


def _sample(file: File, data: bytes, mark: str, strict: bool = True) -> list[Record]:
    head = itertools.islice(split_records(file, data, mark, strict), _MOST_COMMENTS)
    records = (record for record in head if record.cells)
    try:
        return [record for record in itertools.islice(records, SAMPLE_RECORDS) if record.filled > 1]
    except InputError:  # The mark is the wrong one, or the fault is reported later.
        if not strict:
            raise
        return _sample(file, data, mark, strict=False)


def _votes(sample: list[Record]) -> int:
    return max(Counter(len(record.cells) for record in sample).values(), default=0)


def _commas_are_in_numbers(sample: list[Record], first: int) -> bool:
    """Whether each comma could be a decimal mark or a thousands separator, in cell `first` or later."""
    return bool(sample) and all(
        i >= first and _NUMBER_WITH_COMMA.fullmatch(cell)
        for record in sample
        for i, cell in enumerate(record.cells)
        if "," in cell
    )
