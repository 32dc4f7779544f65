"""Route a van, meet a traffic jam, and route it again without touching the index."""

import reachdb

ROADS = [  # from, to, minutes
    ("Depot", "Market", 7),
    ("Depot", "Bridge", 4),
    ("Bridge", "Harbour", 6),
    ("Market", "Station", 3),
    ("Station", "Market", 3),
    ("Station", "Harbour", 5),
    ("Harbour", "Lighthouse", 9),
]


def show_route(graph, origin, destination):
    route = " -> ".join(graph.shortest_path(origin, destination))
    print(f"  {route}: {graph.distance(origin, destination):g} minutes")


print("Loading. The first run after installation compiles the kernels, which takes some seconds.")
with reachdb.connect() as graph:
    graph.load(ROADS)
    before = graph.stats()
    print("{nodes} places, {edges} roads, {bitmaps_computed} bitmaps.".format(**before))

    print("The quickest way:")
    show_route(graph, "Depot", "Lighthouse")

    print("A jam makes Depot -> Bridge take 30 minutes:")
    graph.set_weight("Depot", "Bridge", 30)
    show_route(graph, "Depot", "Lighthouse")
    print("Bitmaps recomputed:", graph.stats()["bitmaps_computed"] - before["bitmaps_computed"])

    searches = graph.stats()["searches"]
    print("A way back from the lighthouse?", graph.has_path("Lighthouse", "Depot"))
    print("Searches needed to say so:", graph.stats()["searches"] - searches)
