"""Internal: the home of `connect`, `View` and `Graph`."""
