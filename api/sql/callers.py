"""On whose behalf a SQL function runs, which decides how it locks and when it must give way."""

from reachdb.live.lock import EngineLock
from reachdb.live.state import GraphState, Visitor
from reachdb.queries.context import Context
from reachdb.storage.database import Database


class Caller:
    """The application. It has the write lock already, if anyone has, so its functions take the engine alone."""

    gives_way = False  # whether `pause` must be called often

    def __init__(self, state: GraphState, spare: Database, lock: EngineLock | None = None) -> None:
        self.lock = lock or EngineLock(state.lock)
        self.graph = Context(Visitor(state, self.lock, spare))

    def pause(self, rows: int = 0) -> None:
        """Called between steps, with the engine free and the number of rows that are held so far."""
