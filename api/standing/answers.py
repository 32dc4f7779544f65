"""The answer of a watch as of the last commit, and the steps by which a commit changes it.

A step is worked out before the commit and changes nothing. It is taken afterwards, and can be taken twice.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from reachdb.engine.standing.tree import NOISE, is_noise
from reachdb.errors import ReachDBError
from reachdb.standing.delta import Delta, Row, Rows, Unread
from reachdb.standing.question import Items, Question

_NOISE_OF_A_SUM = 10 * NOISE  # large components are solved by iteration
_CANCELLED = 1e-14  # of the largest value: what is left where long and short holdings cancel


class Answer(ABC):
    error: ReachDBError | None = None

    @abstractmethod
    def items(self) -> Items: ...

    @abstractmethod
    def value(self) -> Any:
        """As the query's method returns it."""


class Listed(Answer):
    """One that can only be asked for again."""

    def __init__(self, question: Question, items: Items) -> None:
        self._shape, self._items = question.kind.shape, items

    def items(self) -> Items:
        return self._items

    def value(self) -> Any:
        if self._shape == "cycles":
            return sorted(map(list, self._items))
        return self._items[None] if self._shape == "value" else dict(self._items)


class Undefined(Answer):
    error: ReachDBError

    def __init__(self, error: ReachDBError) -> None:
        error.__context__ = error.__cause__ = None  # whose frames would keep a graph of the past alive
        self.error = error.with_traceback(None)

    def items(self) -> Items:
        return {}

    def value(self) -> Any:
        raise self.error.with_traceback(None)


class Subscription:
    """All that is known of one watch."""

    def __init__(
        self,
        question: Question,
        name: str,
        answer: Answer,
        on_change: Callable[[Delta], Any] | None,
        log: str | None,
    ) -> None:
        self.question, self.name, self.answer = question, name, answer
        self.on_change, self.log = on_change, log
        self.unread = Unread(answer.error)
        self.closed = False


class Step(NamedTuple):
    subscription: Subscription
    take: Callable[[], None]
    rows: Callable[[], Rows] | None = None  # None if there is nothing to tell
    size: int = 0  # at least the number of those rows
    error: ReachDBError | None = None


def compared(question: Question, old: Items, new: Items) -> Rows:
    """The rows added and removed. A value of `new` that differs by noise alone is set back to the old one."""
    row = question.row
    added: list[Row] = []
    removed = [row(item, value) for item, value in old.items() if item not in new]
    floor = _CANCELLED * max(map(abs, new.values()), default=0) if question.is_sum else None
    for item, value in new.items():
        if item not in old:
            added.append(row(item, value))
        elif (before := old[item]) != value:
            if type(value) is float and _is_noise(before, value, floor):
                new[item] = before
            else:
                added.append(row(item, value))
                removed.append(row(item, before))
    return added, removed


def _is_noise(old: float, new: float, floor: float | None) -> bool:
    if floor is None or (old.is_integer() and new.is_integer()):
        return is_noise(old, new)
    return abs(old - new) <= max(floor, _NOISE_OF_A_SUM * abs(old))
