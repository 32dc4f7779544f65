"""Internal: the methods of Graph, by topic. They validate, translate keys and delegate."""
