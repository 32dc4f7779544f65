"""Draw what a pension holds through its funds, two of which hold each other.

This makes the picture in the README: python examples/draw_look_through.py docs/images/look-through.svg
Without a file name it prints the picture as Mermaid, which needs no Graphviz.
"""

import sys

import reachdb

HOLDINGS = [
    ("Pension", "World Fund", 0.6),
    ("Pension", "Income Fund", 0.4),
    ("World Fund", "Acme", 0.5),
    ("World Fund", "Bolt", 0.3),
    ("World Fund", "Growth Fund", 0.2),
    ("Growth Fund", "World Fund", 0.1),
    ("Growth Fund", "Bolt", 0.3),
    ("Growth Fund", "Crux", 0.6),
    ("Income Fund", "Crux", 0.25),
    ("Income Fund", "Bonds", 0.75),
]

with reachdb.connect() as graph:
    graph.load(HOLDINGS)
    drawing = graph.draw("look-through", "Pension")

if sys.argv[1:]:
    drawing.save(sys.argv[1])
else:
    print(drawing.to_mermaid())
