"""Why a sum has no answer. Each carries the ids at fault to the layer that knows their keys."""

from reachdb.engine.arrays import Ints


class Failure(Exception):
    @property
    def ids(self) -> Ints:
        return self.args[0]


class Diverges(Failure):
    """The weights among these nodes have a spectral radius of 1 or more."""


class DivergesAsPercent(Diverges):
    """The same, where the weights look like percentages."""


class Overflows(Failure):
    """A sum exceeds the range of a double."""


class Unbalanced(Failure):
    """A node's weights cancel out, so they cannot be normalized."""


class Unsolved(Failure):
    """A solve missed its tolerance, or it could not be decided whether the sum converges."""
