"""The row of each edge of cycles that have been found: a choice that qualifies, with the greatest smallest weight."""

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.cycles.pruned import Pruned, slot_of
from reachdb.engine.cycles.runner import Cycles
from reachdb.engine.cycles.transfers import Choice, Transfers, choose_rows
from reachdb.engine.kernel import kernel


class Chooser:
    def __init__(self, pruned: Pruned, rows: Transfers, max_length: int) -> None:
        self._pruned, self._rows = pruned, rows
        self._node_at = np.argsort(pruned.place).astype(np.int32)
        slots, chosen = np.zeros((2, max_length + 1), np.int32)
        self._choice = Choice(slots=slots, chosen=chosen, failed=np.zeros(len(rows.weight), np.int64))

    def rows_of(self, cycles: Cycles) -> Ints:
        """For each node of the cycles, the place in `rows` of the row that leaves it."""
        found, floors = np.empty(len(cycles.nodes), np.int32), np.nextafter(cycles.weights, -np.inf)
        _choose_each(
            self._pruned, self._rows, self._choice, self._node_at[cycles.nodes], cycles.offsets, floors, found
        )
        return found


@kernel(nogil=True)
def _choose_each(
    pruned: Pruned, rows: Transfers, choice: Choice, nodes: Ints, offsets: Ints, floors: Floats, found: Ints
) -> None:
    for cycle in range(len(floors)):
        first, length = offsets[cycle], offsets[cycle + 1] - offsets[cycle]
        for step in range(length):
            choice.slots[step] = slot_of(pruned, nodes[first + step], nodes[first + (step + 1) % length])
            choice.chosen[step] = (
                rows.first[choice.slots[step] + 1] - 1
            )  # the heaviest, if nothing else counts
        if rows.timed or rows.by_ratio:
            choice.floor = floors[cycle]
            choose_rows(rows, choice, length, False)
        for step in range(length):
            found[first + (choice.start + step) % length] = choice.chosen[step]
