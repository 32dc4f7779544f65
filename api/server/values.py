"""Python values on the wire, for calls that another process forwards. No code travels, so nothing is pickled.

A value is JSON in which each object has one key, which names a type. A ticket holds no more than that.
An answer is a stream of frames: batches of one binary column, whose first two cells are such JSON, for the
NodeSets and for the value. The other cells are Arrow tables. JSON refers to sets and tables by their place.
"""

import json
import numbers
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

from reachdb import errors
from reachdb.drawing.result import Drawing
from reachdb.errors import Advice, InputError, Message, ReachDBError, message_of
from reachdb.model.nodeset import NodeSet, packed, unpacked
from reachdb.queries.look_through_path import LookThroughPath, Step

FRAME = pa.schema({"part": pa.large_binary()})

_PLAIN = {type(None), bool, int, float, str}
_ARGUMENTS: dict[str, Callable[[Any], Any]] = {
    "bytes": bytes.fromhex,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
    "decimal": Decimal,
    "dict": lambda sides: dict(zip(*sides, strict=True)),
    "int": lambda digits: int(digits, 16),
    "time": time.fromisoformat,
    "timedelta": lambda parts: timedelta(*parts),
    "tuple": tuple,
    "uuid": UUID,
}


def as_argument(value: Any) -> Any:
    """What JSON can hold of a value. An array, a set or an iterator becomes a list."""
    return _Writer().write(value)


def from_argument(written: Any) -> Any:
    try:
        return _read(json.dumps(written), _ARGUMENTS)
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError("The arguments of this call are not in the form that reachdb sends.") from None


def as_frame(value: Any) -> pa.RecordBatch:
    writer = _AnswerWriter()
    body = writer.write(value)
    sets = writer.write(packed(writer.sets)) if writer.sets else None
    return pa.record_batch([[json.dumps(sets), json.dumps(body), *writer.tables]], schema=FRAME)


def from_frame(frame: pa.RecordBatch) -> Any:
    cells = frame.column(0)

    def table(place: int) -> pa.Table:
        # A copy, which is aligned as Arrow's kernels need it.
        return pa.ipc.open_stream(cells[2 + place].as_py()).read_all()

    readers: dict[str, Callable[[Any], Any]] = _ARGUMENTS | {
        "array": lambda held: held[0].column(0).to_numpy().reshape(held[1]).copy(),
        "drawing": lambda fields: Drawing(*fields),
        "error": lambda fields: _error(*fields),
        "frozenset": frozenset,
        "path": lambda fields: LookThroughPath(fields[0], fields[1], [Step(*step) for step in fields[2]]),
        "sparse": lambda fields: _sparse(*fields),
        "table": table,
    }
    sets = _read(cells[0].as_py(), readers)
    return _read(cells[1].as_py(), readers | {"nodes": (unpacked(*sets) if sets else []).__getitem__})


def _read(text: str | bytes, readers: Mapping[str, Callable[[Any], Any]]) -> Any:
    def typed(tagged: dict[str, Any]) -> Any:
        ((name, content),) = tagged.items()
        return readers[name](content)

    return json.loads(text, object_hook=typed)


def _is_long(value: Any) -> bool:
    """Python limits the decimal digits that it converts."""
    return type(value) is int and value.bit_length() > 64


class _Writer:
    def write(self, value: Any) -> Any:
        if _is_long(value):
            return {"int": hex(value)}
        if type(value) in _PLAIN:
            return value
        return self._each(value) if type(value) is list else self._typed(value)

    def _each(self, values: Iterable[Any]) -> list[Any]:
        items = list(values)
        kinds = set(map(type, items))
        is_plain = kinds <= _PLAIN and not (int in kinds and any(map(_is_long, items)))
        return items if is_plain else list(map(self.write, items))

    def _typed(self, value: Any) -> Any:
        match value:
            case UUID():
                return {"uuid": value.hex}
            case tuple():
                return {"tuple": self._each(value)}
            case Mapping():
                return {"dict": [self._each(value), self._each(value.values())]}
            case np.datetime64() | np.timedelta64():
                return self.write(value.astype(f"{value.dtype.char}8[us]").item())
            case np.generic() if type(value.item()) in _PLAIN:
                return self.write(value.item())
            case str():
                return str.__str__(value)
            case numbers.Real():
                return self.write(int(value) if isinstance(value, int) else float(value))
            case Decimal():
                return {"decimal": str(value)}
            case datetime():
                return {"datetime": value.isoformat()}
            case date() | time():
                return {"date" if isinstance(value, date) else "time": value.isoformat()}
            case timedelta():
                return {"timedelta": [value.days, value.seconds, value.microseconds]}
            case bytes() | bytearray():
                return {"bytes": value.hex()}
            case pa.Array() | pa.ChunkedArray():
                return self._each(value.to_pylist())
            case np.ndarray() if value.ndim == 1 and value.dtype.kind not in "mM":
                return self._each(value.tolist())
            case Iterable() if getattr(value, "ndim", 1) == 1:
                return self._each(value)
        raise InputError(
            f"A {type(value).__name__} cannot be sent to a server. Pass nodes, numbers, text, times or lists of them."
        )


class _AnswerWriter(_Writer):
    def __init__(self) -> None:
        self.tables: list[bytes] = []
        self.sets: list[NodeSet] = []

    def _typed(self, value: Any) -> Any:
        match value:
            case NodeSet():
                self.sets.append(value)
                return {"nodes": len(self.sets) - 1}
            case frozenset():
                return {"frozenset": self._each(value)}
            case pa.Table():
                with pa.ipc.new_stream(sink := pa.BufferOutputStream(), value.schema) as stream:
                    stream.write_table(value)
                self.tables.append(sink.getvalue().to_pybytes())
                return {"table": len(self.tables) - 1}
            case np.ndarray():
                return {"array": [self._typed(pa.table({"cells": value.ravel()})), value.shape]}
            case LookThroughPath():
                return {"path": self._each([value.nodes, value.weight, value.steps])}
            case Drawing():
                return {"drawing": [value.to_dot(), value.to_mermaid(), value.notes]}
            case ReachDBError() | TypeError():
                ours = (kind for kind in type(value).__mro__ if kind.__module__ == errors.__name__)
                name = next(ours, TypeError).__name__
                return {"error": self._each([name, message_of(value).parts, vars(value)])}
            case _ if hasattr(value, "indptr"):  # scipy is slow to import
                return {"sparse": self._each([(value.data, value.indices, value.indptr), value.shape])}
        return super()._typed(value)


def _error(name: str, parts: Iterable[Any], attributes: dict[str, Any]) -> Exception:
    message = Message(*(part if isinstance(part, str) else Advice(*part) for part in parts))
    error: Exception = getattr(errors, name, TypeError)(message)
    vars(error).update(attributes)
    return error


def _sparse(arrays: tuple[np.ndarray, ...], shape: tuple[int, int]) -> Any:
    from scipy.sparse import csr_array

    return csr_array(arrays, shape=shape)
