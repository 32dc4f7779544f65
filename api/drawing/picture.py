"""What a picture shows, in no format yet, and the look that all formats share."""

import textwrap
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from reachdb.text import visible

INK, FAINT_INK, LINE, ACCENT, NEGATIVE = "#1f2937", "#5b6472", "#94a3b8", "#2563eb", "#dc2626"
GROUP_FILL, GROUP_LINE, TOTAL_INK = "#fffbeb", "#d9a441", "#166534"
_LINE_LENGTH, _KEY_LENGTH = 24, 72


class Role(Enum):
    """A node's part in the answer, as its colours: of the fill, the outline and the text."""

    PLAIN = ("#f8fafc", LINE, INK)
    FOCUS = ("#1e40af", "#1e40af", "#ffffff")
    MARKED = ("#dbeafe", ACCENT, INK)
    LEAF = ("#dcfce7", "#16a34a", INK)
    GAP = ("#ffffff", "#ffffff", FAINT_INK)


class Box(NamedTuple):
    name: str
    role: Role = Role.PLAIN
    figure: str = ""
    aside: str = ""

    @property
    def lines(self) -> list[str]:
        """The name, wrapped. A long one loses its middle, since keys tend to differ at their ends."""
        name = visible(self.name if self.name and self.name == self.name.strip() else f'"{self.name}"')
        return textwrap.wrap(shortened(name), _LINE_LENGTH)


class Arrow(NamedTuple):
    source: int  # a position among the boxes
    target: int
    label: str = ""
    width: float = 1.2
    colour: str = LINE
    dashed: bool = False
    two_way: bool = False


class Group(NamedTuple):
    label: str
    members: list[int]


@dataclass
class Picture:
    title: str
    boxes: list[Box]
    arrows: list[Arrow]
    notes: list[str] = field(default_factory=list)
    """What was left out."""
    groups: list[Group] = field(default_factory=list)
    downward: bool = False

    @property
    def strokes(self) -> list[Arrow]:
        """The arrows as drawn: two that differ only in their direction are one with two heads."""
        drawn: dict[Arrow, bool] = {}
        for arrow in self.arrows:
            back = arrow._replace(source=arrow.target, target=arrow.source)
            drawn[back if back in drawn else arrow] = back in drawn
        return [arrow._replace(two_way=two_way) for arrow, two_way in drawn.items()]

    @property
    def caption(self) -> list[str]:
        """The lines of the title and, after them, of the notes."""
        return [line for text in (self.title, *self.notes) for line in textwrap.wrap(visible(text), 80)]


def shortened(key: object) -> str:
    text, half = str(key), _KEY_LENGTH // 2
    return text if len(text) <= _KEY_LENGTH else f"{text[: half - 1]}…{text[-half:]}"


def number(value: float) -> str:
    """Four significant digits, but no rounding of a whole part that is short enough to read."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value + 0.0:,.4g}"


def percent(value: float) -> str:
    return f"{number(100 * value)}%"
