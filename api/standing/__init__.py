"""Internal: standing queries, whose answers follow the commits, and sliding windows of rows."""
