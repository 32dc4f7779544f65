"""Tell whether a table is an indented bill of materials, and find its levels, parts and quantities."""

from reachdb.errors import option
from reachdb.ingest import names
from reachdb.ingest.edges import outlines
from reachdb.ingest.edges.outlines import TOP, MisplacedError
from reachdb.ingest.edges.roles import find_column, weight_by_name, which_weight
from reachdb.ingest.edges.samples import holds_dates, holds_measures, holds_numbers, sample
from reachdb.ingest.names import vocabulary
from reachdb.ingest.options import ReadOptions, either
from reachdb.ingest.raw import RawTable
from reachdb.text import quoted

_LEVELS = vocabulary("level lvl lev lv tier depth indent indenture stufe ebene niveau nivel")
_OF_LEVELS = _LEVELS | vocabulary("bom explosion structure assembly hierarchy outline no number item")
_OUTLINES = _LEVELS | vocabulary("outline wbs item pos position no nr number index line find")
_QUANTITIES = vocabulary("qty quantity menge anzahl qte qté count usage qpa")
_NOT_PER_PARENT = vocabulary("total ext extended cumulative cum accumulated rolled rollup exploded")
_NOT_USED = vocabulary("stock hand available order ordered scrap min max unit uom")
_PARENTS = vocabulary("parent from predecessor predecessors manager boss supervisor depends nha")
_NUMBERED = vocabulary("no nr num number id code sku pn")


def names_levels(name: str) -> bool:
    words = set(names.words(name))
    return bool(words & _LEVELS) and words <= _OF_LEVELS


def level_column(rows: RawTable, options: ReadOptions) -> int | None:
    if options.level is not None or options.source is not None or rows.is_graph or not len(rows):
        return find_column(rows, options, "level")
    if not any(rows.names):
        _refuse_unnamed(rows, options)
    stems = set(map(names.stem, rows.names))
    if any(names.go_together(a, b) for a in stems & names.SOURCES for b in stems & names.TARGETS):
        return None
    taken = [find_column(rows, options, role) for role in ("target", "weight", "time")]
    free = {i: set(names.words(name)) for i, name in enumerate(rows.names) if name and i not in taken}
    levels = [i for i in free if names_levels(rows.names[i])]
    numbers = levels + [i for i in free if free[i] & _OUTLINES or rows.names[i] == "#"]
    words = {word for name in rows.names for word in names.words(name)}
    if not numbers and words & _QUANTITIES:
        numbers = list(free)[:1]
    if any(_names_parents(rows.names[i]) for i in free if i not in numbers):
        return None
    if options.fixed_source is not None and not words & names.PARTS:  # Holdings have levels of fair value.
        return None
    has_parts, has_quantity = bool(words & names.PARTS), bool(words & _QUANTITIES)
    for at in numbers:
        cells = sample(rows.columns[at])
        if outlines.are_outline_numbers(cells):
            is_named = has_parts or has_quantity or bool(free[at] & (_LEVELS | {"outline", "wbs"}))
            if is_named and not names.names_a_weight(rows.names[at]) and not _recur_as_keys(rows, at, cells):
                return at
        elif at in levels and 2 * sum(map(outlines.is_level, cells)) > len(cells):
            has_one_key = len(_possible_parts(rows, [i for i in range(len(rows.names)) if i != at])) == 1
            if has_parts or has_one_key + has_quantity + _is_a_tree(cells) >= 2:
                return at
    return None


def _refuse_unnamed(rows: RawTable, options: ReadOptions) -> None:
    """Without names, only the shape speaks for a bill: a tree of some depth, then words, then numbers."""
    if (
        len(rows.columns) < 3
        or not rows.untyped
        or holds_numbers(rows, 1)
        or options.fixed_source is not None
    ):
        return
    cells = sample(rows.columns[0])
    if not (_is_a_tree(cells) and holds_numbers(rows, 2)):
        return
    parents = outlines.parents_of(cells)
    has_depth = any(above != TOP and parents[above] != TOP for above in parents)
    if has_depth and parents.count(TOP) == 1 and len(set(parents)) < len(parents):
        raise rows.error(
            "the first column may hold the levels of an indented bill of materials. Pass "
            + either(option("level", 0) + " if so,", option("source", 0) + " if it holds the sources.")
        )


def _names_parents(name: str) -> bool:
    """Such a column says it better than the level does. In a bill, `source` is "make" or "buy"."""
    return not _PARENTS.isdisjoint(names.words(name)) and not names.names_a_description(name)


def _recur_as_keys(rows: RawTable, at: int, cells: list[str]) -> bool:
    dotted = {cell for cell in cells if "." in cell}
    others = [i for i, name in enumerate(rows.names) if i != at and not _names_an_amount(name)]
    return any(not dotted.isdisjoint(sample(rows.columns[i])) for i in others)


def _names_an_amount(name: str) -> bool:
    is_count = not _QUANTITIES.isdisjoint(names.words(name))
    return is_count or names.names_a_weight(name) or names.names_a_measure(name)


def _is_a_tree(cells: list[str]) -> bool:
    try:
        return max(outlines.parents_of(cells), default=TOP) != TOP
    except MisplacedError:
        return False


def _possible_parts(rows: RawTable, free: list[int]) -> list[int]:
    named = [i for i in free if not (_names_an_amount(rows.names[i]) or names.names_a_time(rows.names[i]))]
    return [i for i in named if not (holds_dates(rows.columns[i]) or holds_measures(rows.columns[i]))]


def part_column(rows: RawTable, free: list[int]) -> int:
    """`Part Number` goes before `Part`, and that before `Part Name`. `Item` often only numbers the lines."""
    possible = _possible_parts(rows, free)
    words = {i: set(names.words(rows.names[i])) for i in possible}
    numbered = [i for i in possible if words[i] & _NUMBERED and words[i] <= names.PARTS | _NUMBERED]
    plain = [i for i in possible if words[i] and words[i] <= names.PARTS]
    titled = [i for i in possible if words[i] & names.PARTS and "name" in words[i]]
    items = [i for i in possible if words[i] <= {"item"} | _NUMBERED and holds_numbers(rows, i)]
    counters = {i for i in items if len(possible) > 1 and max(map(len, sample(rows.columns[i]))) < 3}
    choices = [[i for i in numbered if words[i] & (names.PARTS - {"item"})]]
    choices += [[i for i in plain if words[i] != {"item"}], numbered, plain, titled, possible]
    choices = [[i for i in choice if i not in counters] for choice in choices]
    found = next(filter(None, choices), [])
    if len(found) != 1:
        raise rows.error(
            "this is an indented bill of materials, but it is not clear which column names the parts. "
            + f"{rows.listing()} Pass "
            + either(option("target") + ",", option("source") + " too if it is a list of edges.")
        )
    return found[0]


def quantity_column(rows: RawTable, free: list[int]) -> int | None:
    words = {i: set(names.words(rows.names[i])) for i in free}
    counts = [
        i for i in free if words[i] & _QUANTITIES and (holds_numbers(rows, i) or not words[i] & _NOT_USED)
    ]
    if not counts:
        return (
            weight_by_name(rows, free) if any(rows.names[i] for i in free) else _unnamed_quantity(rows, free)
        )
    each = [i for i in counts if not words[i] & _NOT_PER_PARENT]
    if not each:
        raise rows.error(
            f"column {quoted(rows.name(counts[0]))} seems to hold totals for the whole product, which would be "
            "multiplied again. Export the quantity per parent, and name it with " + option("weight") + "."
        )
    each = [i for i in each if "per" in words[i]] or [i for i in each if words[i] <= _QUANTITIES] or each
    if len(each) > 1:
        raise which_weight(rows, each)
    return each[0]


def _unnamed_quantity(rows: RawTable, free: list[int]) -> int | None:
    if len(numbers := [i for i in free if holds_numbers(rows, i)]) > 1:
        raise which_weight(rows, numbers)
    return numbers[0] if numbers else None
