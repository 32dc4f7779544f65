"""Internal: the graph in memory, in the user's keys."""
