"""Internal: the questions that a graph answers, one module a topic."""
