"""The order of elimination: the one part of a hierarchy that is slow to find, and all that is stored."""

from typing import NamedTuple

import numpy as np

from reachdb.engine.arrays import Ints


class Order(NamedTuple):
    """Any order gives right answers. One that suits the graph also gives them quickly."""

    ids: Ints  # by rank; -1 for a node that is gone
    lowest: Ints  # by rank: the lowest rank in its subtree. An edge to one below that gets no arc


def renumbered(ids: Ints, old_ids: Ints) -> Ints:
    """The new id of each of these, or -1, given the old id of each new one."""
    new_id = np.full(max(ids.max(initial=0), old_ids.max(initial=0)) + 2, -1, np.int32)
    new_id[old_ids] = np.arange(len(old_ids))
    return new_id[ids]
