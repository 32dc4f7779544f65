"""See what a pension holds through its funds, two of which hold each other, and follow a rebalancing."""

import reachdb

AMOUNT = 1_000_000
HOLDINGS = [  # fund, holding, the part of the fund's value
    ("Pension", "World Fund", 0.6),
    ("Pension", "Income Fund", 0.4),
    ("World Fund", "Acme", 0.5),
    ("World Fund", "Bolt", 0.3),
    ("World Fund", "Growth Fund", 0.2),
    ("Growth Fund", "World Fund", 0.1),
    ("Growth Fund", "Bolt", 0.3),
    ("Growth Fund", "Crux", 0.6),
    ("Income Fund", "Crux", 0.25),
    ("Income Fund", "Bonds", 0.7),
]


def show(title, amounts):
    print(title)
    for node, amount in amounts.items():
        print(f"  {amount:9,.0f}  {node}")


with reachdb.connect() as graph:
    graph.load(HOLDINGS)
    show(f"{AMOUNT:,} in the pension is in the end:", graph.look_through("Pension", AMOUNT))
    show("Not explained by the holdings of:", graph.unexplained("Pension", AMOUNT))
    show("What comes via Growth Fund:", graph.look_through("Pension", AMOUNT, via="Growth Fund"))

    print("How Crux gets there:")
    for path in graph.look_through_paths("Pension", "Crux", amount=AMOUNT):
        stops = [" <-> ".join(sorted(step.members)) or step.entry for step in path.steps]
        print(f"  {path.weight:9,.0f}  {' -> '.join(stops)} -> Crux")

    with graph.transaction():
        graph.set_weight("World Fund", "Acme", 0.3)
        graph.set_weight("World Fund", "Growth Fund", 0.4)
    show("After World Fund moves a fifth from Acme to Growth Fund:", graph.look_through("Pension", AMOUNT))
