"""Let a user's statement read the data frames in the variables of the code that runs it.

DuckDB looks for a missing table among the variables of its direct caller, which would be our code. So the
statement runs in a frame that holds the user's data frames alone. Tables of the database come first, and
nothing is registered.
"""

import inspect
import re
import sys
from types import FrameType
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

_NAME = re.compile(r"[^\W\d]\w*")
_AS_ARROW = compile(
    "_reachdb[0].sql(_reachdb[1], params=_reachdb[2]).to_arrow_table()", "<reachdb sql>", "eval"
)
_AS_NUMPY = compile("_reachdb[0].execute(_reachdb[1], _reachdb[2]).fetchnumpy()", "<reachdb sql>", "eval")
_FRAMES = {"DataFrame", "LazyFrame", "Dataset", "Scanner"}  # of pandas, Polars and Arrow


def fetch_arrow(connection: DuckDBPyConnection, text: str, parameters: Any) -> pa.Table:
    return eval(_AS_ARROW, _data_frames(text) | {"_reachdb": (connection, text, parameters)})


def fetch_numpy(connection: DuckDBPyConnection, text: str, parameters: Any) -> dict[str, Any]:
    return eval(_AS_NUMPY, _data_frames(text) | {"_reachdb": (connection, text, parameters)})


def _data_frames(text: str) -> dict[str, Any]:
    frame: FrameType | None = sys._getframe()
    while frame and str(frame.f_globals.get("__name__")).startswith("reachdb."):
        frame = frame.f_back
    if frame is None:
        return {}
    names, code = set(_NAME.findall(text)), frame.f_code
    # Reading a function's variables makes a copy, which keeps their values alive until it returns.
    own = (*code.co_varnames, *code.co_cellvars, *code.co_freevars)
    local = {} if code.co_flags & inspect.CO_OPTIMIZED and names.isdisjoint(own) else frame.f_locals
    found = {name: local[name] if name in local else frame.f_globals.get(name) for name in names}
    return {name: value for name, value in found.items() if value is not None and _is_data_frame(value)}


def _is_data_frame(value: object) -> bool:
    kind = type(value)
    return hasattr(kind, "__arrow_c_stream__") or any(base.__name__ in _FRAMES for base in kind.__mro__)
