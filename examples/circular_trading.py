"""Find rings of sham trades that were planted among honest ones.

In a ring, nearly the same amount goes round a few companies within days and returns to the first.
Honest trade has cycles too, thousands of them, so it takes amounts and dates to tell the two apart.
"""

import random
from datetime import date, timedelta

import pyarrow as pa

import reachdb

COMPANIES = [f"company-{number:04}" for number in range(2000)]
NEW_YEAR = date(2025, 1, 1)
SUSPICIOUS = {"min_ratio": 0.95, "max_ratio": 1.0, "time": "day", "window": timedelta(days=14)}
rng = random.Random(7)


def honest_trade() -> dict:
    payer, payee = rng.sample(COMPANIES, 2)
    day = NEW_YEAR + timedelta(rng.randrange(365))
    return {"payer": payer, "payee": payee, "amount": round(rng.lognormvariate(9, 1.5), 2), "day": day}


def sham_trades(ring: list[str]) -> list[dict]:
    """Each company keeps a small cut, and passes on the rest within two days."""
    amount, day, trades = rng.uniform(20_000, 90_000), NEW_YEAR + timedelta(rng.randrange(340)), []
    for payer, payee in zip(ring, ring[1:] + ring[:1], strict=True):
        trades.append({"payer": payer, "payee": payee, "amount": round(amount, 2), "day": day})
        amount, day = amount * rng.uniform(0.97, 0.995), day + timedelta(rng.randrange(3))
    return trades


def record(graph: reachdb.Graph, trades: list[dict]) -> None:
    graph.add_edges(pa.Table.from_pylist(trades), source="payer", target="payee", weight="amount", time="day")


ringleader, *accomplices = rng.sample(COMPANIES, 15)
rings = [[ringleader, *accomplices[start:stop]] for start, stop in [(0, 2), (2, 5), (5, 9), (9, 14)]]
*planted, last_trade = [trade for ring in rings for trade in sham_trades(ring)]

with reachdb.connect() as graph:
    record(graph, [honest_trade() for _ in range(16_000)] + planted)
    print("Cycles of 3 to 6 companies, estimated:", graph.estimate_cycles(6, 3))
    print("Counted:                              ", graph.count_cycles(6, 3))

    print("\nThose whose amounts and dates fit:")
    found = graph.cycle_batches(6, 3, **SUSPICIOUS).read_all().to_pylist()
    for cycle in found:
        print(f"  {cycle['min_weight']:>9,.0f} went round {' > '.join(cycle['nodes'])}")

    suspect, count = next(iter(graph.count_cycles_by_node(6, 3, **SUSPICIOUS).items()))
    print(f"\nThe first suspect is {suspect}, in {count} rings.")

    record(graph, [last_trade])
    edge = last_trade["payer"], last_trade["payee"]
    (closed,) = graph.simple_cycles(6, 3, through=edge, **SUSPICIOUS)
    print(f"A new trade from {edge[0]} to {edge[1]} closes {' > '.join(closed)}")

assert suspect == ringleader
assert sorted(map(sorted, [*(cycle["nodes"] for cycle in found), closed])) == sorted(map(sorted, rings))
