"""Internal: the answers of the reading commands, by name, so that a server gives the same ones.

A report's arguments arrive as JSON, with keys as the user typed them. It changes nothing, and holds the graph's
lock for one query at a time, never while its reader waits.
"""
