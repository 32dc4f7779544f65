"""The nodes of many components at once, read from the rings that link them."""

from typing import NamedTuple

import numpy as np

from reachdb.engine.arrays import Ints
from reachdb.engine.index.model import Components
from reachdb.engine.kernel import kernel


class Groups(NamedTuple):
    """Group i is `ids[bounds[i] : bounds[i + 1]]`."""

    ids: Ints
    bounds: Ints

    def numbers(self) -> np.ndarray:
        """The group of each entry of `ids`."""
        numbers = np.arange(len(self.bounds) - 1)
        return numbers if len(numbers) == len(self.ids) else np.repeat(numbers, np.diff(self.bounds))


def members(components: Components, names: Ints) -> Groups:
    """The nodes of these components."""
    ids, bounds = np.empty(components.size[names].sum(), np.int32), np.zeros(len(names) + 1, np.int32)
    _list_members(components, names, ids, bounds)
    return Groups(ids, bounds)


@kernel
def _list_members(components: Components, names: Ints, ids: Ints, bounds: Ints) -> None:
    end = 0
    for place in range(len(names)):
        node = names[place]
        for _ in range(components.size[node]):
            ids[end] = node
            end += 1
            node = components.next_member[node]
        bounds[place + 1] = end
