"""Views in SQL. One with a prefix has functions of its own; any other borrows its graph's for a statement."""

import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from reachdb.errors import InputError, ReachDBError
from reachdb.live.state import GraphState
from reachdb.live.views.derived import Derived, unchangeable
from reachdb.sql.callers import Caller
from reachdb.sql.functions import Functions
from reachdb.storage.database import Database
from reachdb.storage.sql.statements import Effect, Statement, narrowed


class _Guest(NamedTuple):
    view: Derived
    functions: Functions
    owner: "weakref.ref[object]"


class Guests:
    """The views that share a connection with `own`, the functions of their graph."""

    def __init__(self, database: Database, spare: Database, own: Functions) -> None:
        self._database, self._spare, self._own = database, spare, own
        self._by_prefix: dict[str, _Guest] = {}

    def add(self, view: Derived, prefix: str, owner: object) -> None:
        """Its functions last until it is removed or, once `owner` is gone, until another takes the prefix."""
        if (former := self._by_prefix.get(prefix.lower())) and former.owner() is None:
            self.remove(former.view)
        elif former:
            raise InputError(f"Another view has the prefix {prefix!r}. Close it, or give this one another.")
        functions = Functions(self._database, Caller(view, self._spare), prefix)
        try:
            functions.define(view.table.key_type)
        except InputError:
            raise InputError(
                f"A graph on this connection has the prefix {prefix!r}. Give the view another."
            ) from None
        self._by_prefix[prefix.lower()] = _Guest(view, functions, weakref.ref(owner))

    def remove(self, view: GraphState) -> None:
        for prefix in [prefix for prefix, guest in self._by_prefix.items() if guest.view is view]:
            self._by_prefix.pop(prefix).functions.macros.drop()

    def close(self) -> None:
        while self._by_prefix:
            self._by_prefix.popitem()[1].functions.macros.drop()

    def define(self, key_type: str) -> None:
        for view, functions, _ in self._by_prefix.values():
            functions.define(key_type)
            # Now, since a function could not read all of an open transaction. It will raise if this does.
            with view.lock.engine, suppress(ReachDBError):
                view.bind()

    @contextmanager
    def own_errors(self) -> Iterator[None]:
        with ExitStack() as stack:
            for functions in self._own, *(guest.functions for guest in self._by_prefix.values()):
                stack.enter_context(functions.own_errors())
            yield

    @contextmanager
    def reading(self, view: Derived, script: list[Statement]) -> Iterator[list[Statement]]:
        """Around a script that is run on a view. Gives the statements to run in its place."""
        script = on_view(view, script)
        if any(guest.view is view for guest in self._by_prefix.values()):
            yield script
        else:
            with self._own.answered_by(Caller(view, self._spare)):
                yield script


def on_view(view: Derived, script: list[Statement]) -> list[Statement]:
    """The statements, such that the name of the edge table stands for the view's rows."""
    refuse_writes(view, script)
    with view.lock.engine:
        condition = view.bind().sql
    return [narrowed(one, view.table.name, condition) for one in script] if condition else script


def refuse_writes(state: GraphState, script: list[Statement]) -> None:
    if any(statement.effect is Effect.WRITES for statement in script):
        raise unchangeable(state, "sql")
