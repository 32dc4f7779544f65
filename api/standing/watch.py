"""`Watch`, and how one begins."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any, Self

from reachdb.errors import InputError, NodeNotFoundError, StorageError, argument
from reachdb.live.graph import LiveGraph
from reachdb.live.state import GraphState
from reachdb.live.views.derived import Derived
from reachdb.standing.answers import Subscription
from reachdb.standing.delta import Delta
from reachdb.standing.publisher import Publisher
from reachdb.standing.question import Question
from reachdb.standing.watchlist import answer_to


class Watch:
    """A query whose answer follows the commits until it is closed. Get one from `watch`."""

    def __init__(self, state: GraphState, publisher: Publisher, subscription: Subscription) -> None:
        self._state, self._publisher, self._subscription = state, publisher, subscription

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<reachdb.Watch {self.name}{', closed' if self._subscription.closed else ''}>"

    @property
    def name(self) -> str:
        """What its deltas and its rows in the log are marked with."""
        return self._subscription.name

    @property
    def value(self) -> Any:
        """What the query's method returns or raises, as of the last commit. Cycles come as a sorted list.

        It costs a copy of the answer, and waits for no transaction.
        """
        with self._state.lock.engine:
            if self._subscription.closed:
                raise StorageError("The watch is closed.")
            return self._subscription.answer.value()

    def changes(self) -> Iterator[Delta]:
        """The deltas that have not been read, oldest first. It ends when there are none, and does not wait.

        Past 1,000 unread deltas or a million of their rows, they are merged into one.
        """
        while True:
            with self._state.lock.engine:
                delta = self._subscription.unread.take()
            if delta is None:
                return
            yield delta

    def close(self) -> None:
        """Stop following the graph, and calling back. `changes` still gives what was unread."""
        with self._state.lock.held(), self._state.lock.engine:
            self._subscription.on_change = None
            self._publisher.remove(self._state, self._subscription)


def watch(
    state: GraphState,
    question: Question,
    on_change: Callable[[Delta], Any] | None,
    log: str | None,
    name: str | None,
    allow_undefined: bool,
) -> Watch:
    if on_change is not None and not callable(on_change):
        raise InputError(argument("on_change") + f" must be a function of one delta, not {on_change!r}.")
    if inspect.iscoroutinefunction(on_change):
        raise InputError(
            argument("on_change")
            + " is not awaited, so it cannot be async. Hand each delta to the event loop, "
            "as with loop.call_soon_threadsafe(queue.put_nowait, delta)."
        )
    for option, text in ("log", log), ("name", name):
        if text is not None and not (isinstance(text, str) and text):
            raise InputError(argument(option) + f" must be a name, not {text!r}.")
    graph = state.base if isinstance(state, Derived) else state
    if not isinstance(graph, LiveGraph):
        raise InputError("A snapshot never changes, so there is nothing to watch. Watch its graph.")
    with state.lock.held():
        state.check_open()
        if graph.session.transaction or graph.is_hypothetical:
            raise InputError("A watch starts from a commit. Call watch outside `transaction` and `what_if`.")
        with state.lock.engine:
            answer, _ = answer_to(question, state, {})
            if isinstance(answer.error, NodeNotFoundError):
                question.check(state)
        if answer.error and (isinstance(answer.error, InputError | StorageError) or not allow_undefined):
            raise answer.error
        publisher = Publisher.of(graph)
        table = publisher.open_log(log) if log else None
        subscription = Subscription(
            question, name or question.title, answer, on_change, table.name if table else None
        )
        with state.lock.engine:
            publisher.add(state, subscription, table)
    return Watch(state, publisher, subscription)
