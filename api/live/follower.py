"""The one way to learn of a graph's writes."""

from reachdb.model.change import Change


class Follower:
    """Put one in the `followers` of a graph or a view. It is called with the lock held, and overrides what it needs."""

    follows_writes = True  # or else `follow` need not be called, which spares an edit a third of its time

    def follow(self, change: Change) -> None:
        """After every write, once memory has it, and after every undo, which is a write too."""

    def reset(self) -> None:
        """The replica has been dropped or replaced, and with it all row numbers. Anything may have changed."""

    def columns_changed(self) -> None:
        """The table may have other columns, and memory may have lost some that it had."""

    def settle(self) -> None:
        """A `what_if` is about to begin or to end. Whoever has put off following does so now.

        While the graph `is_hypothetical`, all changes are undone again before it ceases to be.
        """

    def prepare(self) -> None:
        """The transaction is about to commit, and whatever is written now commits with it."""

    def committed(self) -> None:
        """It has committed. Only the followers of the graph itself hear of this, not those of a view."""

    def ended(self) -> None:
        """The transaction has committed or been rolled back."""

    def close(self) -> None:
        """The graph is closed."""
