"""From a table of any format to edges: the roles of its columns, and what its rows mean."""
