"""Internal: an open graph, which keeps memory and the database equal."""
