"""What the backend serves, for the `networkx.backend_info` entry point."""

from typing import Any

FUNCTIONS = {
    "reachability": ["ancestors", "descendants", "descendants_at_distance", "has_path"],
    "shortest_paths": [
        "all_pairs_bellman_ford_path_length",
        "all_pairs_dijkstra_path_length",
        "all_pairs_shortest_path_length",
        "all_shortest_paths",
        "bellman_ford_path",
        "bellman_ford_path_length",
        "bidirectional_dijkstra",
        "bidirectional_shortest_path",
        "dijkstra_path",
        "dijkstra_path_length",
        "multi_source_dijkstra_path_length",
        "shortest_path",
        "shortest_path_length",
        "single_source_bellman_ford_path_length",
        "single_source_dijkstra_path_length",
        "single_source_shortest_path_length",
    ],
    "components": [
        "connected_components",
        "is_connected",
        "is_strongly_connected",
        "is_weakly_connected",
        "node_connected_component",
        "number_connected_components",
        "number_strongly_connected_components",
        "number_weakly_connected_components",
        "strongly_connected_components",
        "weakly_connected_components",
    ],
    "dag": [
        "dag_longest_path",
        "dag_longest_path_length",
        "immediate_dominators",
        "is_directed_acyclic_graph",
        "lowest_common_ancestor",
        "topological_generations",
        "topological_sort",
        "transitive_reduction",
    ],
    "simple_paths": ["all_simple_paths", "shortest_simple_paths", "simple_cycles"],
}


def backend_info() -> dict[str, Any]:
    return {
        "backend_name": "reachdb",
        "project": "reachdb",
        "package": "reachdb",
        "short_summary": "Indexed reachability and compiled searches, also on graphs kept in DuckDB.",
        "functions": {name: {} for names in FUNCTIONS.values() for name in names},
    }
