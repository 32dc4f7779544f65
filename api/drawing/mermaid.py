"""A picture as a Mermaid flowchart. Keys appear only as the escaped text of labels, never as names."""

import re

from reachdb.drawing.picture import GROUP_FILL, GROUP_LINE, INK, Picture, Role

# Labels are Markdown and HTML, and may hold icons, formulas and directives. All of those need punctuation.
_MAY_BE_SYNTAX = re.compile(r"[^\w ,.]|_|(?<!\d)\.|\.(?!\d)|[\ufb00-\ufb06]")


def as_mermaid(picture: Picture) -> str:
    lines = [
        f"n{place}({_label(*box.lines, box.figure, box.aside)}):::{box.role.name.lower()}"
        for place, box in enumerate(picture.boxes)
    ]
    for place, group in enumerate(picture.groups):
        lines += [f"subgraph group{place}[{_label(group.label)}]", *(f"  n{n}" for n in group.members), "end"]
        lines.append(
            f"style group{place} fill:{GROUP_FILL},stroke:{GROUP_LINE},color:{INK},stroke-dasharray:4"
        )
    for place, arrow in enumerate(picture.strokes):
        label = f"|{_label(arrow.label)}|" if arrow.label else ""
        link = "<" * arrow.two_way + ("-.->" if arrow.dashed else "-->")
        lines.append(f"n{arrow.source} {link}{label} n{arrow.target}")
        lines.append(f"linkStyle {place} stroke:{arrow.colour},stroke-width:{arrow.width:.2f}px")
    lines.append(f"caption[{_label(*picture.caption)}]:::gap")
    for role in Role:
        if role is Role.GAP or any(box.role is role for box in picture.boxes):
            lines.append("classDef {} fill:{},stroke:{},color:{}".format(role.name.lower(), *role.value))
    return f"flowchart {'TB' if picture.downward else 'LR'}\n" + "".join(f"  {line}\n" for line in lines)


def _label(*lines: str) -> str:
    escaped = (_MAY_BE_SYNTAX.sub(lambda found: f"#{ord(found[0])};", line) for line in lines if line)
    return f'"{"<br/>".join(escaped)}"'
