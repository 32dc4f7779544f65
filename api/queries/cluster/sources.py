"""A question for many sources as work for a cluster. Its units are the sources.

Workers get an excerpt of the graph, and each builds a network of it once. Errors come back with the
caller's ids, so the caller holds the graph's lock throughout.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from reachdb import progress
from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.excerpt import places_of, reach_bounds, take_excerpt
from reachdb.engine.lookthrough.failures import Failure
from reachdb.engine.lookthrough.holdings import Options, holdings, scaled
from reachdb.engine.lookthrough.sweeper import NO_IDS, NO_NODE, Sweeper
from reachdb.engine.network import Network
from reachdb.engine.paths.many import joined, search_in_turn
from reachdb.engine.paths.shortest import NegativeCycle
from reachdb.errors import InputError
from reachdb.model.replica import Replica
from reachdb.queries.cluster.parts import write_parts
from reachdb.queries.cluster.tasks import even_cuts
from reachdb.settings import settings
from reachdb.storage.parquet import local_path

if TYPE_CHECKING:
    from distributed import Client

_building = threading.Lock()


class SourceWork(ABC):
    stage: str
    column: str  # of the values
    summed: bool  # parallel rows count as their sum, not as their least

    def __init__(self, replica: Replica, sources: Ints, named: Ints = NO_IDS) -> None:
        """`named` are further nodes that the question speaks of."""
        keys, graph = replica.keys, replica.network.graph
        self._excerpt, self._ids = take_excerpt(graph, np.append(sources, named), self.summed, keys.order_of)
        place = places_of(self._ids, keys.count)
        self._sources, self._named, self._keys = place[sources], place[named], keys.column_of(self._ids)
        self.cost = reach_bounds(graph, sources)
        self.schema = pa.schema(
            {"source": keys.arrow_type, "node": keys.arrow_type, self.column: pa.float64()}
        )
        self._built: tuple[Network, Ints, Ints] | None = None

    def write(self, client: "Client | None", path: Any) -> pa.Table:
        if client is None or path is None:
            raise InputError(
                "client and path go together: the cluster's workers write the rows to that folder."
            )
        return write_parts(client, self, local_path(path))

    def contents(self) -> Iterator[Any]:
        yield from (*self._excerpt, self._keys, self._sources, self._named)

    def batches(self, start: int, stop: int) -> Iterator[pa.RecordBatch]:
        network, place, id_at = self._build()
        most_rows = np.minimum(self.cost[start:stop], self._excerpt.nodes)
        for first, end in pairwise(
            even_cuts(most_rows, int(most_rows.sum() // settings.cluster_rows_at_once) + 1)
        ):
            progress.report(self.stage, first, stop - start)
            units = slice(start + first, start + end)
            sources = self._sources[units]
            try:
                counts, nodes, values = self._answer(network, units, id_at[sources], id_at[self._named])
            except (Failure, NegativeCycle) as failure:
                raise type(failure)(self._ids[place[failure.ids]]) from None
            columns = [self._keys.take(sources.repeat(counts)), self._keys.take(place[nodes]), values]
            yield pa.record_batch(columns, schema=self.schema)

    def _build(self) -> tuple[Network, Ints, Ints]:
        with _building:
            if self._built is None:
                network, place = self._excerpt.build()
                self._built = network, place, places_of(place, len(place))
            return self._built

    def __getstate__(self) -> dict[str, Any]:
        """A worker that hands the work on to another leaves out what it built."""
        return vars(self) | {"_built": None}

    @abstractmethod
    def _answer(
        self, network: Network, units: slice, sources: Ints, named: Ints
    ) -> tuple[Ints, Ints, Floats]:
        """The number of rows of each source, and their nodes and values. Runs on the calling thread alone."""


class LookThroughWork(SourceWork):
    stage, column, summed = "Looking through", "weight", True

    def __init__(
        self, replica: Replica, sources: Ints, options: Options, amounts: Floats | None = None
    ) -> None:
        self._amounts = amounts
        self._has_via = options.via != NO_NODE
        self._options = options._replace(via=NO_NODE, stops=NO_IDS)
        named = np.insert(options.stops, 0, options.via) if self._has_via else options.stops
        super().__init__(replica, sources, named)

    def contents(self) -> Iterator[Any]:
        yield from (*super().contents(), *self._options, self._has_via)
        if self._amounts is not None:
            yield self._amounts

    def _answer(
        self, network: Network, units: slice, sources: Ints, named: Ints
    ) -> tuple[Ints, Ints, Floats]:
        via, stops = (named.item(0), named[1:]) if self._has_via else (NO_NODE, named)
        with _building:
            sweeper = Sweeper.of(network)
        sums = holdings(sweeper, sources, self._options._replace(via=via, stops=stops), threading.get_ident())
        return sums if self._amounts is None else scaled(sums, self._amounts[units])


class DistanceWork(SourceWork):
    stage, column, summed = "Finding distances", "distance", False

    def __init__(self, replica: Replica, sources: Ints, cutoff: float, weighted: bool) -> None:
        self._options = cutoff, weighted
        super().__init__(replica, sources)

    def contents(self) -> Iterator[Any]:
        yield from (*super().contents(), *self._options)

    def _answer(
        self, network: Network, units: slice, sources: Ints, named: Ints
    ) -> tuple[Ints, Ints, Floats]:
        scratch = network.scratch_of(threading.get_ident())
        return joined(search_in_turn(network.graph, scratch, sources, *self._options))
