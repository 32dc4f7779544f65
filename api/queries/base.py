"""What all methods of Graph share: the session, the lock, and the checks of common arguments."""

import math
import numbers
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from reachdb.engine.arrays import Ints
from reachdb.errors import InputError
from reachdb.live.session import Session
from reachdb.model.keys import Node

Method = TypeVar("Method", bound=Callable[..., Any])

_SIZE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*(?:([KMGT])(I)?)?B?\s*", re.IGNORECASE)


class GraphBase:
    _session: Session

    def _pair_ids(self, sources: Iterable[Node], targets: Iterable[Node]) -> tuple[Ints, Ints]:
        keys = self._session.replica.keys
        source_ids, target_ids = keys.ids_of(sources, "sources"), keys.ids_of(targets, "targets")
        if len(source_ids) != len(target_ids):
            raise InputError(
                f"There are {len(source_ids):,} sources but {len(target_ids):,} targets. Give one of each a pair."
            )
        return source_ids, target_ids


def exclusive(method: Method) -> Method:
    """Run a method with the graph to itself."""

    @wraps(method)
    def locked(*args: Any, **kwargs: Any) -> Any:
        # `GraphLock.taking_turn`, written out: a context manager would double the time of a query.
        lock = args[0]._session.lock
        if lock.owns_turn():
            with lock.engine:
                return method(*args, **kwargs)
        try:
            if not (taken := lock.turn.acquire(False)) or lock.waiting:
                lock.wait_in_line(taken)
            with lock.engine:
                return method(*args, **kwargs)
        finally:
            try:  # noqa: SIM105
                lock.turn.release()
            except RuntimeError:
                pass

    return cast(Method, locked)


def finite_number(value: Any, name: str) -> float:
    if type(value) not in (float, int) and not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"{name} must be a number, not {value!r}.")
    try:
        if math.isfinite(value):
            return float(value)
    except (OverflowError, ValueError):
        pass
    raise InputError(f"{name} must be finite, not {value}.")


def whole_number(value: Any, name: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return int(value)


def byte_count(size: int | str, name: str) -> int:
    found = _SIZE.fullmatch(str(size))
    if not found:
        raise InputError(f'{name} must be a number of bytes or a size such as "256MB", not {size!r}.')
    number, prefix, binary = found.groups()
    unit = (1024 if binary else 1000) ** " KMGT".index((prefix or " ").upper())
    return int(min(float(number) * unit, 2**62))


def listed(keys: list[Node], separator: str = ", ", most: int = 8) -> str:
    """Nodes for a message."""
    more = [f"... ({len(keys):,} nodes)"] if len(keys) > most else []
    return separator.join([repr(key) for key in keys[:most]] + more)


def as_ring(cycle: list[Node]) -> str:
    """A cycle for a message, back to its start."""
    return f"{listed(cycle, ' -> ')} -> {cycle[0]!r}"
