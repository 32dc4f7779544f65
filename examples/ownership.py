"""Find who owns and who controls a company whose parents hold each other. The companies are invented."""

import reachdb

STAKES = [  # owner, company, the part of the company's shares
    ("Alder Trust", "North Holding", 0.45),
    ("Birch Capital", "North Holding", 0.15),
    ("South Holding", "North Holding", 0.4),
    ("North Holding", "South Holding", 0.8),
    ("Cedar Partners", "South Holding", 0.2),
    ("South Holding", "Harbour Mills", 0.9),
    ("Birch Capital", "Harbour Mills", 0.1),
]


def show_owners(graph):
    for owner, stake in graph.owners("Harbour Mills", threshold=0.25).items():
        print(f"  {stake:6.1%}  {owner}")


with reachdb.connect() as graph:
    graph.load(STAKES)
    print("Ultimate owners of at least 25% of Harbour Mills:")
    show_owners(graph)

    print("North Holding's stake in Harbour Mills:")
    plain = graph.look_through("North Holding")["Harbour Mills"]
    integrated = graph.look_through("North Holding", integrated=True)["Harbour Mills"]
    print(f"  {plain:6.1%}  as a plain sum, which counts it again on each trip round the cross-holding")
    print(f"  {integrated:6.1%}  integrated, which is the figure to report")

    print("Control, by more than half of the votes:")
    for group in (["Alder Trust"], ["Alder Trust", "Birch Capital"]):
        print(f"  {' with '.join(group)}: {', '.join(sorted(graph.controlled_by(group))) or 'nothing'}")

    with graph.transaction():
        graph.remove_edge("Birch Capital", "North Holding")
        graph.add_edge("Cedar Partners", "North Holding", 0.15)
    print("The owners after Birch Capital sells its part of North Holding to Cedar Partners:")
    show_owners(graph)
