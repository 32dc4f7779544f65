"""Carry the watches of a graph and its views through each commit, and tell of what changed.

Before the commit it finds the steps and writes the logs. Once the commit has succeeded it takes the steps, and once
the write lock is released it runs the callbacks. So a commit that fails leaves every watch as it was.
"""

import threading
from collections import Counter, deque
from contextlib import suppress
from typing import NamedTuple
from weakref import WeakKeyDictionary

from reachdb.errors import CallbackError, ReachDBError
from reachdb.live.follower import Follower
from reachdb.live.graph import LiveGraph
from reachdb.live.session import Session
from reachdb.live.state import GraphState
from reachdb.standing.answers import Step, Subscription
from reachdb.standing.delta import Delta
from reachdb.standing.log import has_commit, open_log, write_log
from reachdb.standing.watchlist import Watchlist
from reachdb.storage.log_table import LogTable


class Herald:
    """What the graphs of one connection share, as they do their commits: the numbers, and the callbacks due."""

    def __init__(self) -> None:
        self.last_commit = 0
        self.due: deque[tuple[Subscription, Delta]] = deque()
        self._running = threading.Lock()

    def run_callbacks(self) -> None:
        """One at a time, in order. If one is running, here or in another thread, its caller runs these too."""
        failures: list[tuple[Delta, Exception]] = []
        while self.due and self._running.acquire(blocking=False):
            try:
                while self.due:
                    subscription, delta = self.due.popleft()
                    try:
                        if callback := subscription.on_change:
                            callback(delta)
                    except Exception as error:
                        failures.append((delta, error))
            finally:
                self._running.release()
        if failures:
            (delta, first), more = failures[0], len(failures) - 1
            raise CallbackError(
                f"The commit stands, but on_change of the watch {delta.watch} raised {first!r}"
                + (f", and {more:,} more calls raised too." if more else "."),
                [error for _, error in failures],
            ) from first


_heralds: WeakKeyDictionary[Session, Herald] = WeakKeyDictionary()


class _News(NamedTuple):
    commit: int
    steps: deque[tuple[Step, Delta | None]]
    logs: dict[str, LogTable]  # those that were written, as they are after the commit


class Publisher(Follower):
    """A follower of the graph for as long as that or one of its views has a watch. It keeps those views alive."""

    follows_writes = False

    def __init__(self, graph: LiveGraph) -> None:
        self._graph = graph
        self._herald = _heralds.setdefault(graph.session, Herald())
        self._watchlists: dict[GraphState, Watchlist] = {}
        self._logs: dict[str, LogTable] = {}  # by their qualified names
        self._loggers: Counter[str] = Counter()  # the watches that write to each
        self._news: _News | None = None  # of the transaction that is about to commit
        self._doubted: _News | None = None  # of one that was interrupted then, and may have committed
        self._has_committed = self._is_settling = False

    @classmethod
    def of(cls, graph: LiveGraph) -> "Publisher":
        return next((one for one in graph.followers if isinstance(one, cls)), None) or cls(graph)

    def open_log(self, name: str) -> LogTable:
        """Outside any transaction."""
        if known := next((table for table in self._logs.values() if table.given_name == name), None):
            return known
        table, last_commit = self._graph.write(open_log, name)
        self._herald.last_commit = max(self._herald.last_commit, last_commit)
        return table

    def add(self, state: GraphState, subscription: Subscription, log: LogTable | None) -> None:
        # The lists of followers are replaced, since someone may be going through them.
        if state not in self._watchlists:
            watchlist = Watchlist(state, self._drop)
            if not self._watchlists:
                self._graph.followers = [*self._graph.followers, self]
            self._watchlists[state] = watchlist
            state.followers = [*state.followers, watchlist]
        self._watchlists[state].add(subscription)
        if log:
            self._logs[log.name] = log
            self._loggers[log.name] += 1

    def remove(self, state: GraphState, subscription: Subscription) -> None:
        if not subscription.closed:
            watchlist = self._watchlists[state]
            watchlist.remove(subscription)
            self._release_log(subscription)
            if not watchlist.subscriptions:
                self._drop(watchlist)

    def _drop(self, watchlist: Watchlist) -> None:
        """It has no watches left, or its graph or view is closed."""
        state = watchlist.state
        for subscription in list(watchlist.subscriptions):
            watchlist.remove(subscription)
            self._release_log(subscription)
        state.followers = [one for one in state.followers if one is not watchlist]
        del self._watchlists[state]
        if not self._watchlists:
            self._graph.followers = [one for one in self._graph.followers if one is not self]

    def _release_log(self, subscription: Subscription) -> None:
        if log := subscription.log:
            self._loggers[log] -= 1
            if not self._loggers[log]:
                del self._loggers[log], self._logs[log]

    # As a follower

    def prepare(self) -> None:
        if doubted := self._doubted:
            logs = doubted.logs.values()
            if logs and has_commit(self._graph, next(iter(logs)), doubted.commit):
                self._take(doubted)  # or the log would get its rows twice
            self._doubted = None
        news = _News(self._herald.last_commit + 1, deque(), {})
        logged: dict[str, list[tuple[Subscription, Delta]]] = {}
        for watchlist in self._watchlists.values():
            for step in watchlist.steps():
                subscription, _, rows, size, error = step
                delta = Delta(news.commit, subscription.name, rows, size, error) if rows else None
                news.steps.append((step, delta))
                if delta and subscription.log:
                    logged.setdefault(subscription.log, []).append((subscription, delta))
        for name, deltas in logged.items():
            news.logs[name] = write_log(self._graph, self._logs[name], deltas)
        self._news = news

    def committed(self) -> None:
        self._has_committed = True
        if self._news:
            self._take(self._news)
        for watchlist in self._watchlists.values():
            watchlist.committed()
        self._news, self._has_committed = None, False

    def reset(self) -> None:
        if self._news and not self._has_committed:
            self._doubted = self._news

    def ended(self) -> None:
        if news := self._news:
            with self._graph.lock.engine:
                if self._has_committed:  # and Ctrl-C came among the steps
                    self.committed()
                self._news = None
            if self._doubted is news and news.steps and not self._is_settling:
                self._settle_doubt()

    def _settle_doubt(self) -> None:
        """By an empty commit or, if that fails, by the next."""
        try:
            self._is_settling = True
            with suppress(ReachDBError):
                self._graph.update(LiveGraph.check_open)
        finally:
            self._is_settling = False

    def _take(self, news: _News) -> None:
        herald, steps = self._herald, news.steps
        for name in self._logs.keys() & news.logs.keys() if news.logs else ():
            self._logs[name] = news.logs[name]
        while steps:
            step, delta = steps[0]
            if not (subscription := step.subscription).closed:
                step.take()
            if delta:
                herald.last_commit = delta.commit
                subscription.unread.add(delta)
                if subscription.on_change and not (herald.due and herald.due[-1][1] is delta):
                    herald.due.append((subscription, delta))
            steps.popleft()
        if herald.due:
            self._graph.lock.after_release[threading.get_ident()] = herald.run_callbacks
