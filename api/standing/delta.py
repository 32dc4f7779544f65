"""How an answer changed, and the bounded list of the changes that await their reader."""

from collections import Counter, deque
from collections.abc import Callable
from functools import cached_property
from typing import Any

from reachdb.errors import ReachDBError
from reachdb.settings import settings

Row = tuple[Any, ...]
Rows = tuple[list[Row], list[Row]]  # added and removed


class Delta:
    """What one commit did to the answer of a watch: take out the rows `removed`, and put in those `added`.

    `commit` is a number that rises, and that all deltas of one commit share. `watch` is the watch's name.
    `error` is None unless the answer is undefined from this commit on, and so has no rows.
    """

    def __init__(
        self, commit: int, watch: str, rows: Callable[[], Rows], size: int, error: ReachDBError | None = None
    ) -> None:
        self.commit, self.watch, self.error = commit, watch, error
        self._list, self._size = rows, size  # listing the rows costs more than finding them, so it waits

    @property
    def added(self) -> list[Row]:
        """The rows that the answer has gained, in no particular order."""
        return self._rows[0]

    @property
    def removed(self) -> list[Row]:
        """The rows that it has lost."""
        return self._rows[1]

    @cached_property
    def _rows(self) -> Rows:
        return self._list()

    def __repr__(self) -> str:
        error = f", error={self.error!r}" if self.error else ""
        return f"Delta(commit={self.commit}, added={self.added}, removed={self.removed}{error})"

    def __reduce__(self) -> tuple[Any, ...]:
        return delta_of, (self.commit, self.watch, self.added, self.removed, self.error)


def delta_of(
    commit: int, watch: str, added: list[Row], removed: list[Row], error: ReachDBError | None = None
) -> Delta:
    return Delta(commit, watch, lambda: (added, removed), len(added) + len(removed), error)


class Unread:
    def __init__(self, error: ReachDBError | None) -> None:
        self._deltas: deque[Delta] = deque()
        self._rows = 0  # at most
        self._known_error = error  # to a reader who has read all else

    def add(self, delta: Delta) -> None:
        """Once, however often it is called."""
        deltas = self._deltas
        if deltas and deltas[-1].commit == delta.commit:
            return
        deltas.append(delta)
        self._rows += delta._size
        # The first may be as large as the answer, and merging it again and again would not shrink it.
        first = deltas[0]._size
        if len(deltas) > settings.unread_deltas or self._rows - first > max(settings.unread_rows, first):
            self._merge()

    def take(self) -> Delta | None:
        if not self._deltas:
            return None
        delta = self._deltas.popleft()
        self._rows -= delta._size
        self._known_error = delta.error
        return delta

    def _merge(self) -> None:
        net: Counter[Row] = Counter()
        for delta in self._deltas:
            net.update(delta.added)
            net.subtract(delta.removed)
        added, removed = ([row for row, count in net.items() if count == sign] for sign in (1, -1))
        is_news = added or removed or type(delta.error) is not type(self._known_error)
        self._deltas = deque(
            [delta_of(delta.commit, delta.watch, added, removed, delta.error)] if is_news else []
        )
        self._rows = len(added) + len(removed)
