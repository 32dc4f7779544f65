"""A method of `View`, called from another process: which may be, and how an answer is cut into frames.

The first frame is the answer's shape with its value or, if it comes in parts, its schema. Each later frame
is a part. An error takes the place of any frame, and is the last.
"""

import time
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import chain
from typing import Any

import pyarrow as pa

from reachdb.drawing.kinds import draw
from reachdb.errors import InputError
from reachdb.live.views.definition import Definition, definition_in
from reachdb.queries.context import Context
from reachdb.queries.registry import QUERIES
from reachdb.server.values import FRAME, as_frame, from_argument, from_frame

# Those that the registry lacks have no form as rows.
CALLS = frozenset(QUERIES) | {
    *("__contains__", "__iter__", "__len__", "check", "stats"),
    *("distances", "has_paths", "simple_cycles", "to_scipy"),
}

_ROWS_AT_ONCE = 32_768
_MOST_ITEMS = 8192
_SECONDS_OF_A_PART = 0.2


def call(graph: Context, name: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if name == "draw":
        return draw(graph, *arguments)
    if not isinstance(name, str) or name not in CALLS:
        raise InputError(f"The server has no call {name!r}. It may be of another version of reachdb.")
    check_options(options)
    return getattr(graph, name)(*arguments, **options)


def view_in(written: Any) -> Definition:
    """The view that a call is about: a list of the options of each step from the graph to it."""
    steps = from_argument(written)
    return reduce(
        Definition.then, map(definition_in, steps if isinstance(steps, list) else [steps]), Definition()
    )


def check_options(options: dict[str, Any]) -> None:
    """These two, which are keyword-only, would have the server write files or reach other machines."""
    for name in "client", "path":
        if options.get(name) is not None:
            raise InputError(
                f"A server takes no {name}. Use a cluster from the process that has the file open."
            )


def framed(ask: Callable[[], Any]) -> pa.RecordBatchReader:
    """The work starts with the first read, so the client has a stream to cancel by then."""

    def frames() -> Iterator[pa.RecordBatch]:
        try:
            yield from map(as_frame, _shape_and_parts(ask()))
        except TypeError as error:  # the arguments do not fit the method
            yield as_frame(error)

    return pa.RecordBatchReader.from_batches(FRAME, frames())


def answer_in(frames: Iterator[pa.RecordBatch]) -> Any:
    """The answer as the method gave it. A lazy one reads its frames as it goes."""
    parts = map(_raised, map(from_frame, frames))
    shape, first = next(parts)
    if shape == "items":
        return chain.from_iterable(parts)
    if shape == "stream":
        return pa.RecordBatchReader.from_batches(
            first.schema, (b for part in parts for b in part.to_batches())
        )
    rest = list(parts)  # a stream that was read to its end has freed the server's connection
    return pa.concat_tables(rest or [first]) if shape == "table" else first


def _raised(value: Any) -> Any:
    if isinstance(value, Exception):
        raise value
    return value


def _shape_and_parts(answer: Any) -> Iterator[Any]:
    if isinstance(answer, pa.Table | pa.RecordBatchReader):
        is_table = isinstance(answer, pa.Table)
        yield "table" if is_table else "stream", pa.Table.from_batches([], answer.schema)
        for batch in answer.to_batches(_ROWS_AT_ONCE) if is_table else answer:
            yield pa.Table.from_batches([batch])
    elif isinstance(answer, Iterator):
        yield "items", None
        yield from _gathered(answer)
    else:
        yield "value", answer


def _gathered(items: Iterator[Any]) -> Iterator[list[Any]]:
    """Small lists first, since the reader may want only a few items. Those before an error are not lost."""
    held: list[Any] = []
    wanted, deadline = 1, 0.0
    try:
        for item in items:
            held.append(item)
            if len(held) >= wanted or time.monotonic() > deadline:
                yield held
                held, wanted = [], min(2 * wanted, _MOST_ITEMS)
                deadline = time.monotonic() + _SECONDS_OF_A_PART
    except Exception:
        yield held
        raise
    yield held
