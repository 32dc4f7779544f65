"""Internal: the graph in memory, its index and its algorithms. Integer ids, and no DuckDB."""
