"""The view that a request asks about. It lasts as long as the request, and has the limits of served SQL.

It rests on a snapshot. So the application waits only while its rows are copied, however long a reader's condition
takes, and all of the answer is of one commit.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from reachdb.live.graph import LiveGraph
from reachdb.live.lock import GraphLock
from reachdb.live.views.definition import Definition
from reachdb.live.views.derived import Derived
from reachdb.live.views.frozen import Frozen
from reachdb.storage.database import Database
from reachdb.storage.sql import statements
from reachdb.storage.sql.expression import check_condition
from reachdb.storage.sql.guard import check_query


@contextmanager
def served_view(
    graph: LiveGraph, definition: Definition, lock: GraphLock, evaluator: Database
) -> Iterator[Derived]:
    """`lock` is the reader's way to wait for the graph. Conditions run on the `evaluator`, which can be interrupted."""
    with closing(Frozen(graph, lock)) as frozen:
        frozen.describe()
        for condition in definition.filters:
            if isinstance(condition, str):
                check_condition(condition, frozen.table)
                (select,) = statements.split(f"SELECT (\n{condition}\n)")
                check_query(frozen.table.database, select, {})
        yield Derived(frozen, definition, lazy=True, evaluator=evaluator)
