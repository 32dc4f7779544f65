"""What every topic of queries has: the state of a graph."""

from reachdb.live.state import GraphState


class Topic:
    def __init__(self, state: GraphState) -> None:
        self._state = state
