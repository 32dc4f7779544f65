"""The method of View that begins a standing query. Its machinery loads on first use."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from reachdb.queries.base import Topic

if TYPE_CHECKING:
    from reachdb.standing.delta import Delta
    from reachdb.standing.watch import Watch


class Watching(Topic):
    def watch(
        self,
        query: str,
        *arguments: Any,
        on_change: "Callable[[Delta], Any] | None" = None,
        log: str | None = None,
        name: str | None = None,
        allow_undefined: bool = False,
        **options: Any,
    ) -> "Watch":
        """Keep the answer to a query up to date, and [tell of each commit](watches.md) that changes it.

        `query` is "descendants", "ancestors", "distances_from", "look_through", "owners", "has_path",
        "distance" or "simple_cycles", and takes the arguments and options of that method. `on_change` is
        called with each Delta after its commit, and `log` names a table that gets it within the commit, under
        the watch's `name`. A query that has no answer now raises its error, unless `allow_undefined`.

        >>> near = g.watch("distances_from", "a", cutoff=1.5)
        >>> g.set_weight("a", "c", 0.5)
        >>> list(near.changes())
        [Delta(commit=1, added=[('c', 0.5)], removed=[])]
        >>> near.value
        {'a': 0.0, 'c': 0.5, 'b': 1.0}
        """
        from reachdb.standing.question import Question
        from reachdb.standing.watch import watch

        return watch(self._state, Question(query, arguments, options), on_change, log, name, allow_undefined)
