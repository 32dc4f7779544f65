"""Internal: every DuckDB statement, and the file readers. No algorithms."""
