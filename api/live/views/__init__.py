"""Graphs that are derived from another: some of its rows, or all of them as they were."""
