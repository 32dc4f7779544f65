"""Read the tree in a column of levels (0, 1, 2 or .1, ..2) or of outline numbers (1, 1.2, 1.2.1)."""

import re

import pyarrow as pa

TOP = -1  # the parent of a row that has none
_LEVEL = re.compile(r"[-.*_ …]*(?:l|level ?)?(\d{1,4})(?:\.0)?\.*|(\.+|\*+)", re.IGNORECASE)
_NUMBER = re.compile(r"\d+(\.\d+)*\.?")


class MisplacedError(Exception):
    """The row has no place in the tree."""

    def __init__(self, row: int, fault: str) -> None:
        self.row, self.fault = row, fault


def cells_of(column: pa.ChunkedArray) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in column.to_pylist()]


def is_level(cell: str) -> bool:
    return _LEVEL.fullmatch(cell) is not None


def are_outline_numbers(cells: list[str]) -> bool:
    """Whether most are, and one of them extends another."""
    numbers = [_path(cell) for cell in cells if _NUMBER.fullmatch(cell)]
    known = set(numbers)
    return 2 * len(numbers) > len(cells) and any(path[:-1] in known for path in numbers if len(path) > 1)


def parents_of(cells: list[str]) -> list[int]:
    """For each row, the row above it in the tree."""
    is_outline = any(_NUMBER.fullmatch(cell) and len(_path(cell)) > 1 for cell in cells)
    return _by_number(cells) if is_outline else _by_level(cells)


def _path(number: str) -> tuple[str, ...]:
    """1.0 heads 1.1, as 1 does."""
    path = [part.lstrip("0") for part in number.rstrip(".").split(".")]
    while len(path) > 1 and not path[-1]:
        path.pop()
    return tuple(path)


def _by_level(cells: list[str]) -> list[int]:
    parents: list[int] = []
    above: list[int] = []  # the latest row of each level
    top = None
    for row, cell in enumerate(cells):
        if not (found := _LEVEL.fullmatch(cell)):
            raise MisplacedError(row, "is not a level")
        level = int(found[1]) if found[1] else len(cell)
        top = level if top is None else top
        if level < top:
            raise MisplacedError(row, "is above the level of the first row")
        if level - top > len(above):
            raise MisplacedError(row, "is more than one level below the row before it")
        del above[level - top :]
        parents.append(above[-1] if above else TOP)
        above.append(row)
    return parents


def _by_number(cells: list[str]) -> list[int]:
    for row, cell in enumerate(cells):
        if not _NUMBER.fullmatch(cell):
            raise MisplacedError(row, "is not an outline number")
    paths = list(map(_path, cells))
    depth = min(map(len, paths))
    # The nearest row above counts, as numbers start again for each product; or else the first below.
    latest = {path: row for row, path in reversed(list(enumerate(paths)))}
    parents = []
    for row, path in enumerate(paths):
        if len(path) > depth and path[:-1] not in latest:
            raise MisplacedError(row, "extends a number that no row has")
        if len(path) > depth:
            parents.append(latest[path[:-1]])
        else:
            parents.append(latest.get(("",), TOP) if path != ("",) else TOP)  # 0 heads 1, 2 and 3
        latest[path] = row
    return parents
