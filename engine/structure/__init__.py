"""The shape of the graph as a whole: its components, their order, and its closure."""
