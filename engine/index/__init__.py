"""The reachability index: components in topological order, and a bitmap of the reach of each."""
