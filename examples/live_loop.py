"""Keep the latest payments in a file, and hear of each ring of them as it closes.

Run `python examples/live_loop.py payments.duckdb 1000000`, stop it at any moment, and run it again:
it goes on after the last batch that it committed, and the table `rings` has every ring exactly once.
Without arguments it works in memory.
"""

import random
import sys

import reachdb

ACCOUNTS, WINDOW, BATCH = 2_000, 8_000, 2_000


def payment(number):
    """Stands in for a feed that can be replayed from any position, and whose payments arrive a little late."""
    rng = random.Random(number)
    payer, payee = (number // 10 + account for account in rng.sample(range(ACCOUNTS), 2))
    return payer, payee, rng.randrange(1, 1000), number - rng.randrange(100)


def report(delta):
    for (accounts,) in delta.added:
        print("  money went round", " -> ".join(map(str, accounts)))


def main(database=":memory:", last="20000"):
    with reachdb.connect(database) as graph:
        graph.sql("ALTER TABLE edges ADD COLUMN IF NOT EXISTS seen BIGINT")
        graph.sql("CREATE TABLE IF NOT EXISTS feed AS SELECT 0::BIGINT AS next")
        rings = graph.watch(
            "simple_cycles", 4, time="seen", window=WINDOW // 2, min_weight=400, on_change=report, log="rings"
        )
        for start in range(graph.sql("FROM feed")["next"][0].as_py(), int(last), BATCH):
            end = start + BATCH
            # The position in the feed commits with the edges and the log, so a crash neither skips nor repeats.
            with graph.transaction():
                for payer, payee, amount, seen in map(payment, range(start, end)):
                    graph.add_edge(payer, payee, amount, columns={"seen": seen})
                graph.expire("seen", end - WINDOW, drop_nodes=True)
                graph.sql("UPDATE feed SET next = ?", [end])
            print(f"{end:,} payments; {graph.stats()['edges']:,} are kept, with {len(rings.value)} rings")


if __name__ == "__main__":
    main(*sys.argv[1:])
