"""Decide which columns are the source, the target and the weight. Where there is a real choice, ask."""

from typing import NamedTuple

from reachdb.errors import InputError, option
from reachdb.ingest import names
from reachdb.ingest.edges.direction import direction_columns, two_way_weights
from reachdb.ingest.edges.ends import both_ends, named, one_end
from reachdb.ingest.edges.samples import holds_moments, holds_numbers
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable
from reachdb.text import quoted


class Roles(NamedTuple):
    """Positions of columns."""

    source: int | None
    target: int
    weight: int | None
    time: int | None


def choose_roles(rows: RawTable, options: ReadOptions) -> Roles:
    source, target, weight, time = (find_column(rows, options, role) for role in Roles._fields)
    if source is not None and source == target:
        raise rows.error(f"column {quoted(rows.name(source))} cannot be both the source and the target.")
    free = free_columns(rows, [source, target, weight, time, find_column(rows, options, "reverse_weight")])
    if options.fixed_source is not None:
        target = one_end(rows, free, "target") if target is None else target
    elif source is None and target is None:
        source, target = both_ends(rows, free)
    elif source is None:
        source = one_end(rows, free, "source")
    elif target is None:
        target = one_end(rows, free, "target")
    assert target is not None
    if options.weight is None:
        free = [i for i in free if i not in (source, target)]
        if any(rows.names):
            _refuse_a_mass(rows, free, [end for end in (source, target) if end is not None])
            weight = weight_by_name(rows, free)
        else:
            weight = _weight_by_position(rows, free, target)
    return Roles(source, target, weight, time)


def find_column(rows: RawTable, options: ReadOptions, role: str) -> int | None:
    """The column that an option names, if it is given."""
    wanted = getattr(options, role)
    if wanted is None or wanted is False:
        return None
    if isinstance(wanted, str):
        found = names.matching([rows.name(i) for i in range(len(rows.names))], wanted)
        if len(found) > 1:
            raise rows.error(
                f"several columns are named {quoted(wanted)}. Give " + option(role) + " a position."
            )
        if found:
            return found[0]
    if str(wanted).isdecimal() and int(wanted) < len(rows.columns):
        return int(wanted)
    raise rows.error(f"there is no column {quoted(wanted)} for " + option(role) + f". {rows.listing()}")


def free_columns(rows: RawTable, taken: list[int | None]) -> list[int]:
    """Not an empty margin, a column of directions, or the unnamed index that pandas and R write."""
    free = [i for i in range(len(rows.columns)) if i not in taken]
    if any(rows.names):
        free = [i for i in free if rows.names[i] not in ("", "__index_level_0__")]
    elif rows.untyped and len(rows):
        free = [i for i in free if rows.columns[i].null_count < len(rows)]
    directions = direction_columns(rows, free)
    return [i for i in free if i not in directions]


def weight_by_name(rows: RawTable, free: list[int]) -> int | None:
    free = [i for i in free if not names.names_an_id(rows.names[i])]
    if not rows.ask_for_weight:
        free = [
            i
            for i in free
            if rows.names[i] == "weight" or holds_numbers(rows, i) or _is_numeric_text(rows, i)
        ]
    usual = named(rows, free, {"weight"})
    if not usual:
        usual = named(rows, free, names.WEIGHTS)
        forward = [pair.forward for pair in two_way_weights(rows, free)]
        usual = [i for i in forward if names.stem(rows.names[i]) == "cost"] or usual or forward
    if len(usual) == 1:
        return usual[0]
    if candidates := usual or (possible_weights(rows, free) if rows.ask_for_weight else []):
        raise which_weight(rows, candidates)
    return None


def possible_weights(rows: RawTable, free: list[int]) -> list[int]:
    """The columns of numbers that are not, by their names, times, ids or codes."""
    tests = (names.names_a_time, names.names_an_id, names.names_a_code)
    return [i for i in free if holds_numbers(rows, i) and not any(test(rows.names[i]) for test in tests)]


def _is_numeric_text(rows: RawTable, at: int) -> bool:
    """A usual name counts although the format calls the column text, as OSMnx does with every length."""
    return names.names_a_weight(rows.names[at]) and holds_numbers(rows, at, as_declared=False)


def _refuse_a_mass(rows: RawTable, free: list[int], ends: list[int]) -> None:
    """Beside the quantity of a part, its weight is what it weighs."""
    weights, quantities = named(rows, free, {"weight"}), named(rows, free, {"qty", "quantity"})
    if weights and quantities:
        words = {word for i in (*ends, *weights) for word in names.words(rows.names[i])}
        if words & (names.PARTS | {"assembly", "kg", "g", "lb", "lbs"}):
            raise which_weight(rows, quantities + weights)


def _weight_by_position(rows: RawTable, free: list[int], target: int) -> int | None:
    """The column after the target, if no other could be meant and it does not look like a time."""
    if not free:
        return None
    rest = [i for i in free if not (rows.from_file and holds_moments(rows.columns[i]))]
    if rest[:1] == [target + 1] and not any(holds_numbers(rows, i) for i in rest[1:]):
        return rest[0]
    if candidates := [i for i in free if holds_numbers(rows, i)]:
        raise which_weight(rows, candidates)
    return None


def which_weight(rows: RawTable, candidates: list[int]) -> InputError:
    choices = " or ".join(quoted(rows.name(i)) for i in candidates[:10])
    likely = [i for i in candidates if not holds_moments(rows.columns[i])]
    likely.sort(key=lambda i: not names.WEIGHTS & set(names.words(rows.names[i])))
    example = option("weight", rows.name(likely[0])) + " or the like" if likely else option("weight")
    ways = example + ", or " + option("weight", False) + " to give every edge the weight 1."
    return rows.error(f"cannot tell whether {choices} is the weight. Pass " + ways)
