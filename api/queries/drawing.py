"""Answers as pictures."""

from typing import TYPE_CHECKING, Any, cast

from reachdb.model.keys import Node
from reachdb.queries.base import GraphBase, exclusive

if TYPE_CHECKING:
    from reachdb.drawing.result import Drawing
    from reachdb.graph import Graph


class Drawings(GraphBase):
    @exclusive
    def draw(self, view: str = "graph", *nodes: Node, max_nodes: int = 25, **options: Any) -> "Drawing":
        """A picture for a notebook, or to save as SVG, PNG, DOT or Mermaid. The views, with their options:

        - `"graph"`: all nodes, or those given.
        - `"path", u, v`: the shortest path, or the `k` shortest.
        - `"around", n`: the nodes within `hops` of `n`, in the `direction` "both", "out" or "in".
        - `"look-through", u` and perhaps a target: `amount`, `stop_at`, `integrated`, `normalize`.
        - `"cycles"` and perhaps a node on them: `max_length`, `min_length`, `min_weight`.

        An answer of more than `max_nodes` nodes is cut to its heaviest part, and the picture says so.
        It costs the query, and a sort of the nodes and edges of its answer.

        >>> g.draw("path", "a", "d").save("path.dot")
        >>> g.draw("look-through", "a", max_nodes=3).notes
        ('Cut to the heaviest part: 3 of 4 nodes, 2 of 4 edges.',)
        """
        from reachdb.drawing.dot import as_dot
        from reachdb.drawing.kinds import picture_of
        from reachdb.drawing.mermaid import as_mermaid
        from reachdb.drawing.result import Drawing

        picture = picture_of(cast("Graph", self), view, nodes, max_nodes, options)
        return Drawing(as_dot(picture), as_mermaid(picture), picture.notes)
