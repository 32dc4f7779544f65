"""The one way to learn of a graph's writes."""

from reachdb.model.change import Change


class Follower:
    """Put one in `LiveGraph.followers`. It is called with the lock held, and overrides what it needs."""

    def follow(self, change: Change) -> None:
        """After every write, once memory has it, and after every undo, which is a write too."""

    def reset(self) -> None:
        """The replica has been dropped or replaced, and with it all row numbers. Anything may have changed."""

    def prepare(self) -> None:
        """The transaction is about to commit, and whatever is written now commits with it."""

    def ended(self) -> None:
        """The transaction has committed or been rolled back."""

    def close(self) -> None:
        """The graph is closed."""
