"""All queries on one class."""

from reachdb.live.state import GraphState
from reachdb.queries.cycles import Cycles
from reachdb.queries.dependencies import Dependencies
from reachdb.queries.distance_tables import DistanceTables
from reachdb.queries.distances import Distances
from reachdb.queries.exports import Exports
from reachdb.queries.inspection import Inspection
from reachdb.queries.look_through import LookThrough
from reachdb.queries.paths import Paths
from reachdb.queries.reachability import Reachability
from reachdb.queries.routes import Routes
from reachdb.queries.structure import Structure


class Queries(
    Reachability,
    Distances,
    DistanceTables,
    Routes,
    Paths,
    Structure,
    Dependencies,
    LookThrough,
    Cycles,
    Inspection,
    Exports,
):
    """The base of `View`. A topic that is named here has its queries in SQL, in commands and in the manual."""


class Context(Queries):
    """What pictures, reports and SQL functions are computed from: the queries, and the state behind them."""

    def __init__(self, state: GraphState) -> None:
        super().__init__(state)
        self.state = state
