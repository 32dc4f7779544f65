"""Internal: read-only SQL and reports for other processes, over Arrow Flight."""
