"""Internal: the graph's answers as SQL functions, and statements that the graph follows."""

from reachdb.storage.sql.statements import only_reads

__all__ = ["only_reads"]
