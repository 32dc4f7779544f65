"""Find who owned a company on past dates, and who would after a planned sale. The companies are invented."""

from datetime import date

import reachdb

COLUMNS = "source", "target", "weight", "since", "till"
STAKES = [  # owner, company, the part of its shares, from when, and until when if the stake has ended
    ("North Holding", "Harbour Mills", 0.8, date(2019, 1, 1), None),
    ("Birch Capital", "Harbour Mills", 0.2, date(2019, 1, 1), None),
    ("Alder Trust", "North Holding", 1.0, date(2019, 1, 1), date(2024, 3, 1)),
    ("Alder Trust", "North Holding", 0.75, date(2024, 3, 1), date(2025, 7, 1)),
    ("Birch Capital", "North Holding", 0.25, date(2024, 3, 1), None),
    ("Cedar Partners", "North Holding", 0.75, date(2025, 7, 1), None),
]


def show_owners(title, view):
    owners = view.owners("Harbour Mills", threshold=0.25)
    print(f"{title}: " + ", ".join(f"{owner} {stake:.0%}" for owner, stake in owners.items()))


with reachdb.connect() as graph:
    graph.load([dict(zip(COLUMNS, stake, strict=True)) for stake in STAKES])
    print("Ultimate owners of at least 25% of Harbour Mills")
    for day in "2023-06-30", "2025-06-30", "2025-07-01":
        with graph.as_of(day, "since", "till") as then:
            show_owners(day, then)

    today = graph.view({"till": None})
    with graph.what_if():
        graph.remove_edge("Birch Capital", "North Holding")
        graph.add_edge("Cedar Partners", "North Holding", 0.25, columns={"since": date(2026, 1, 1)})
        show_owners("If Birch Capital sold its part of North Holding to Cedar Partners", today)
    show_owners("As it stands", today)
