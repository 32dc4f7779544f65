"""Path algorithms on the indexed graph."""
