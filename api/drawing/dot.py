"""A picture in Graphviz's language. Keys appear only as the escaped text of labels, never as names."""

import html
from collections import Counter
from collections.abc import Iterable

from reachdb.drawing.picture import FAINT_INK, GROUP_FILL, GROUP_LINE, TOTAL_INK, Arrow, Box, Picture, Role

_FONT = 'fontname="Helvetica,Arial,sans-serif"'
_BREAK = "<br/>"


def as_dot(picture: Picture) -> str:
    caption = _BREAK.join(map(_text, picture.caption))
    strokes = picture.strokes
    fan = max(Counter(end for arrow in strokes for end in arrow[:2]).values(), default=0)
    gap = min(0.2 + 0.06 * fan, 1.8)  # a wide fan of edges needs room to spread
    totals = [box for box in picture.boxes if box.role is Role.LEAF]
    widths = _width(line for box in totals for line in box.lines), _width(box.figure for box in totals)
    lines = [
        f"graph [rankdir={'TB' if picture.downward else 'LR'}, ranksep={gap:.2f}, nodesep=0.1, pad=0.2,",
        f'  bgcolor=white, {_FONT}, fontsize=11, fontcolor="{FAINT_INK}", label=< {_BREAK}{caption}>]',
        # The tip of a thick arrow overshoots, so the visible box is a table with a margin around it.
        f"node [shape=none, margin=0.045, width=0, height=0, {_FONT}]",
        f'node [fontsize=12] edge [arrowsize=0.65, {_FONT}, fontsize=10, fontcolor="{FAINT_INK}"]',
        *(_box(place, box, widths) for place, box in enumerate(picture.boxes)),
    ]
    for place, group in enumerate(picture.groups):
        lines += [
            f"subgraph cluster_{place} {{",
            f'  graph [style="rounded,filled,dashed", fillcolor="{GROUP_FILL}", color="{GROUP_LINE}",',
            f"    margin=10, fontsize=10, labelloc=t, labeljust=l, label=<{_text(group.label)}>]",
            f"  {_names(group.members)}",
            "}",
        ]
    boxed = {member for group in picture.groups for member in group.members}
    if leaves := [n for n, box in enumerate(picture.boxes) if box.role is Role.LEAF and n not in boxed]:
        lines.append(f"{{rank=sink {_names(leaves)}}}")
    lines += map(_arrow, strokes)
    return "digraph reachdb {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


def _names(places: list[int]) -> str:
    return " ".join(f"n{place}" for place in places)


def _width(texts: Iterable[str]) -> int:
    """About as many points as the longest needs. With the same widths in all leaves, totals form a column."""
    return 12 + max((sum(8 if c.isupper() else 7 for c in text) for text in texts), default=0)


def _box(place: int, box: Box, widths: tuple[int, int]) -> str:
    fill, outline, ink = box.role.value
    name, figure = _BREAK.join(map(_text, box.lines)), _text(box.figure)
    if box.role is Role.LEAF and not box.aside:
        cells = (
            f'<td width="{widths[0]}" align="left" balign="left"><b>{name}</b></td>'
            f'<td width="{widths[1]}" align="right"><font color="{TOTAL_INK}"><b>{figure}</b></font></td>'
        )
    else:
        aside = box.aside and f'<font point-size="9">{_text(box.aside)}</font>'
        cells = f'<td width="34">{_table([row for row in (name, figure, aside) if row], padding=1)}</td>'
    frame = f'style="rounded" bgcolor="{fill}" color="{outline}" cellborder="0" cellspacing="0"'
    return f'n{place} [label=<<table {frame} cellpadding="5"><tr>{cells}</tr></table>>, fontcolor="{ink}"]'


def _arrow(arrow: Arrow) -> str:
    settings = [f'color="{arrow.colour}"', f"penwidth={arrow.width:.2f}"]
    if arrow.label:
        settings.append(f"label=<{_table([_text(arrow.label)], padding=3)}>")
    if arrow.dashed:
        settings.append("style=dashed")
    if arrow.two_way:
        settings.append("dir=both")
    return f"n{arrow.source} -> n{arrow.target} [{', '.join(settings)}]"


def _table(rows: list[str], padding: int) -> str:
    """Only a table keeps a label clear of thick lines, and spaces lines of different fonts evenly."""
    cells = "".join(f"<tr><td>{row}</td></tr>" for row in rows)
    return f'<table border="0" cellspacing="0" cellpadding="{padding}">{cells}</table>'


def _text(text: str) -> str:
    # Graphviz replaces \N and its like even in HTML labels, and reads "]]>" as the end of a section.
    return html.escape(text).replace("\\", "\\\\").replace("]", "&#93;")
