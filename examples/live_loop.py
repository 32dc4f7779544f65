"""Keep a graph of the latest payments in a file, and ask a question about each one as it arrives.

Run `python examples/live_loop.py payments.duckdb 1000000`, stop it at any moment, and run it again:
it goes on after the last batch that it committed. Without arguments it works in memory.
"""

import random
import sys

import reachdb

ACCOUNTS, WINDOW, BATCH = 50_000, 60_000, 10_000


def payment(number):
    """Stands in for a feed that can be replayed from any position."""
    rng = random.Random(number)
    return *rng.sample(range(ACCOUNTS), 2), rng.randrange(1, 1000)


def take(graph, number):
    """Let one payment in and an old one out. True if the money can return to the payer."""
    if number >= WINDOW and graph.has_edge(*(expired := payment(number - WINDOW)[:2])):
        graph.remove_edge(*expired)
    payer, payee, amount = payment(number)
    graph.add_edge(payer, payee, amount)
    return graph.has_path(payee, payer)


def main(database=":memory:", last="100000"):
    with reachdb.connect(database) as graph:
        graph.sql("CREATE TABLE IF NOT EXISTS feed AS SELECT 0::BIGINT AS next")
        for start in range(graph.sql("FROM feed")["next"][0].as_py(), int(last), BATCH):
            # The position in the feed commits with the edges, so a crash neither skips nor repeats one.
            with graph.transaction():
                circular = sum(take(graph, number) for number in range(start, start + BATCH))
                graph.sql("UPDATE feed SET next = ?", [start + BATCH])
            print(
                f"{start + BATCH:,} payments, {graph.stats()['edges']:,} kept; {circular} more closed a circle"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
