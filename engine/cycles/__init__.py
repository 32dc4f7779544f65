"""Simple cycles of bounded length, by the Endpoint Inward Algorithm. `search` describes it."""
