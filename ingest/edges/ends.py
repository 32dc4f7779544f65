"""Decide which columns are the source and the target, where no option says.

Names decide, unless the cells or the other columns suggest that they mean something else: `start` and `end` may
bound a period, and `source` may say where a row came from. Then the user must.
"""

import itertools

import pyarrow as pa

from reachdb.errors import InputError, option
from reachdb.ingest import names
from reachdb.ingest.edges.samples import holds_dates, holds_measures, holds_numbers, may_hold_times, sample
from reachdb.ingest.options import either
from reachdb.ingest.raw import RawTable
from reachdb.text import quoted

Ends = tuple[int, int]
_OWN_LABELS = {"id", "key", "name", "edge", "link", "row", "index", "gid", "fid", "osmid", "unnamed", "0"}


def both_ends(rows: RawTable, free: list[int]) -> Ends:
    if len(free) < 2:
        raise rows.error(
            f"an edge needs a column of sources and one of targets. {rows.listing()} Pass "
            + option("fixed_source")
            + (" if all edges have one source, or else check " + option("delimiter") + ".")
        )
    _refuse_a_matrix(rows)
    ends = _named_ends(rows, free) if any(rows.names) else (free[0], free[1])
    if ends is None:
        raise _which_ends(rows)
    if len(rows) and {names.stem(rows.names[i]) for i in ends} != {"source", "target"}:
        _refuse_unlike_keys(rows, ends, free)
    return ends


def one_end(rows: RawTable, free: list[int], role: str) -> int:
    """The end that is left when an option has settled the other."""
    if not any(rows.names):
        choices = [free[:1]]
    else:
        keys = _could_be_keys(rows, free)
        usual = named(rows, free, names.SOURCES if role == "source" else names.TARGETS)
        if len(_rivals(rows, free, usual)):
            usual = [i for i in usual if not _may_be_a_bound(rows, i, free)]
        choices = [named(rows, free, {role}), usual, keys]
    for choice in choices:
        found = [i for i in choice if names.stem(rows.names[i]) == role or not _is_no_key(rows, i)]
        if len(found) == 1:
            return found[0]
    raise rows.error(
        f"cannot tell which column holds the {role}. {rows.listing()} Pass " + option(role) + "."
    )


def named(rows: RawTable, among: list[int], stems: set[str]) -> list[int]:
    """The columns with one of the stems. `source` itself goes before `source_name`."""
    found = [i for i in among if names.stem(rows.names[i]) in stems]
    plain = [i for i in found if rows.names[i].casefold() in stems]
    return plain if len({names.stem(rows.names[i]) for i in found}) == 1 and plain else found


def _which_ends(rows: RawTable, reason: str = "") -> InputError:
    ways = option("target") + ", and " + either(option("source"), option("fixed_source"))
    return rows.error(
        f"cannot tell which columns hold the source and the target{reason}. {rows.listing()} Pass "
        + ways
        + "."
    )


def _named_ends(rows: RawTable, free: list[int]) -> Ends | None:
    # "from" and "to" may as well bound the time in which an edge holds.
    timeless = [
        i for i in free if not (names.stem(rows.names[i]) in names.PERIODS and holds_dates(rows.columns[i]))
    ]
    usual = _usual_ends(rows, timeless)
    if usual is not None and not _may_mean_otherwise(rows, usual, free):
        return usual
    is_contested = usual is None and names.names_both_ends([rows.names[i] for i in timeless])
    twins = [] if is_contested else _twin_ends(rows, timeless)
    if (
        len(twins) == 1
        and (usual is None or usual == twins[0])
        and not _may_mean_otherwise(rows, twins[0], free)
    ):
        return twins[0]
    if len(keys := _could_be_keys(rows, free)) == 2:
        first, second = (names.leaning(rows.names[i]) for i in keys)
        if usual is None and _is_lone_key(rows, keys, free):
            return None
        return (keys[1], keys[0]) if first > second else (keys[0], keys[1])
    return None


def _usual_ends(rows: RawTable, free: list[int]) -> Ends | None:
    """The columns with a usual pair of names. Only `source` and `target` prevail over a second pair."""
    *usual, start_end = [({source}, {target}) for source, target in names.PAIRS]
    complete = [pair for pair in usual if all(named(rows, free, stems) for stems in pair)]
    if len(complete) > 1 and complete[0] != usual[0]:
        return None
    short = [({source}, {target}) for source, target in names.SHORT_PAIRS]
    # Start and end are often times, so any other two names go before them.
    loose = (names.SOURCES - start_end[0], names.TARGETS - start_end[1])
    for source_stems, target_stems in [*usual, loose, *short, start_end]:
        sources, targets = named(rows, free, source_stems), named(rows, free, target_stems)
        if sources and targets:
            return (sources[0], targets[0]) if len(sources) == len(targets) == 1 else None
    return None


def _twin_ends(rows: RawTable, free: list[int]) -> list[Ends]:
    """The pairs of names that differ only in their role words, as `from_stop_id` and `to_stop_id` do."""
    keys = [i for i in _could_be_keys(rows, free) if not names.names_a_measure(rows.names[i])]
    twins = [(keys[i], keys[j]) for i, j in names.twins([rows.names[i] for i in keys], names.ROLE_WORDS)]
    twins = [ends for ends in twins if not any(_is_no_key(rows, i) for i in ends)]
    return [ends for ends in twins if not names.names_a_description(rows.names[ends[0]])] or twins


def _may_mean_otherwise(rows: RawTable, ends: Ends, free: list[int]) -> bool:
    """Whether other columns could as well hold the keys, despite the names of these."""
    source, target = stems = tuple(names.stem(rows.names[i]) for i in ends)
    rivals = _rivals(rows, free, list(ends))
    if {source, target} <= names.SOURCES | names.TARGETS and not names.go_together(source, target):
        return bool(rivals)
    if len(rivals) < 2:
        return False
    if stems == ("source", "target"):
        return any(_is_no_key(rows, i) for i in ends) and any(names.leaning(rows.names[i]) for i in rivals)
    if all(names.names_a_description(rows.names[i]) for i in ends):
        return True
    if any(names.names_a_node(rows.names[i]) for i in ends) or stems == ("u", "v"):
        return False
    return _may_be_quantities(rows, ends, free, rivals)


def _may_be_quantities(rows: RawTable, ends: Ends, free: list[int], rivals: list[int]) -> bool:
    """Whether numbers under `start` and `end` may bound a period, or those under `a` and `b` be parameters."""
    stems = tuple(names.stem(rows.names[i]) for i in ends)
    is_short = stems in names.SHORT_PAIRS
    if not (is_short or all(names.PERIODS & set(names.words(rows.names[i])) for i in ends)):
        return False
    if not all(holds_numbers(rows, i) or may_hold_times(rows.columns[i]) for i in ends):
        return False
    spans = [] if is_short else _spans(rows, ends)
    is_period = not is_short and all(span >= 0 for span in spans)
    if is_period and all(may_hold_times(rows.columns[i]) for i in ends):
        return True
    # `from_city` only says more about `from`.
    rivals = [i for i in rivals if names.PERIODS.isdisjoint(names.words(rows.names[i]))]
    if names.name_two_parties([rows.names[i] for i in rivals]):
        return True
    # A road has a length of its own. That of an interval follows from its bounds.
    lengths = [_numbers(rows, i) for i in named(rows, free, {"length", "distance", "dist", "cost"})]
    if any(own and any(not 0 <= a - b <= 1 for a, b in zip(own, spans, strict=False)) for own in lengths):
        return False
    before = [i for i in rivals if i < min(ends)]
    is_bare = is_short or set(stems) <= names.PERIODS
    return is_bare and len(before) > 1 and (is_short or is_period or _share_keys(rows, before))


def _may_be_a_bound(rows: RawTable, at: int, free: list[int]) -> bool:
    """Whether this is the `end` of a `start` that is free too, and so no partner of the end already chosen."""
    return len(named(rows, free, names.PERIODS)) > 1 and at in named(rows, free, names.PERIODS)


def _spans(rows: RawTable, ends: Ends) -> list[float]:
    """From the first end to the second, in the first rows; or nothing, if that is not known."""
    starts, stops = (_numbers(rows, i) for i in ends)
    return (
        [stop - start for start, stop in zip(starts, stops, strict=True)] if len(starts) == len(stops) else []
    )


def _numbers(rows: RawTable, at: int) -> list[float]:
    try:
        return [float(cell) for cell in sample(rows.columns[at])]
    except ValueError:
        return []


def _share_keys(rows: RawTable, columns: list[int]) -> bool:
    """Whether two of the columns have text in common. Small numbers do so by chance."""
    texts = [set(sample(rows.columns[i])) for i in columns[:10] if not holds_numbers(rows, i)]
    return any(one & other for one, other in itertools.combinations(texts, 2))


def _could_be_keys(rows: RawTable, free: list[int]) -> list[int]:
    return [i for i in free if not (names.names_a_weight(rows.names[i]) or names.names_a_time(rows.names[i]))]


def _rivals(rows: RawTable, free: list[int], ends: list[int]) -> list[int]:
    return [
        i
        for i in _could_be_keys(rows, free)
        if i not in ends
        and not _OWN_LABELS.issuperset(names.words(rows.names[i]))
        and not (names.names_a_description(rows.names[i]) or names.names_a_measure(rows.names[i]))
        and not _is_no_key(rows, i)
    ]


def _is_no_key(rows: RawTable, at: int) -> bool:
    return holds_dates(rows.columns[at]) or holds_measures(rows.columns[at])


def _is_lone_key(rows: RawTable, keys: list[int], free: list[int]) -> bool:
    """Whether one of two columns merely describes the other, as in `holding,weight,sector`."""
    titles = [rows.names[i] for i in keys]
    if _share_keys(rows, keys):
        return False
    amounts = [i for i in keys if names.names_an_amount(rows.names[i])]
    if len(amounts) == 1 and holds_numbers(rows, amounts[0]):
        return True
    if sum(map(names.names_a_description, titles)) != 1:
        return False
    key, description = sorted(titles, key=names.names_a_description)
    is_apart = any(keys[0] < i < keys[1] for i in free)
    is_end = names.stem(key) in names.TARGETS and not names.leaning(description)
    return is_apart or is_end or names.names_a_remark(description)


def _refuse_unlike_keys(rows: RawTable, ends: Ends, free: list[int]) -> None:
    """Dates and shares are keys unasked only where both ends are such, and nothing else could be meant."""
    source, target = (rows.columns[i] for i in ends)
    by_name = all(
        names.leaning(rows.names[i]) and names.stem(rows.names[i]) not in names.PERIODS for i in ends
    )
    others = [i for i in free if i not in ends and names.stem(rows.names[i]) != "weight"]
    for holds, noun in ((holds_dates, "dates"), (holds_measures, "amounts")):
        odd = [i for i in ends if holds(rows.columns[i])]
        is_clear = by_name or not others or (noun == "amounts" and len(_rivals(rows, free, odd)) < 2)
        if len(odd) == 2 and is_clear:
            continue
        if odd and (len(odd) == 2 or set(sample(source)).isdisjoint(sample(target))):
            raise _which_ends(rows, f": {quoted(rows.name(odd[0]))} holds {noun}")


def _refuse_a_matrix(rows: RawTable) -> None:
    top = 0 if any(rows.names) else 1
    if len(rows) - top != len(rows.columns) - 1 or len(rows.columns) < 3:
        return
    across = [column[0].as_py() for column in rows.columns] if top else rows.names
    if top and across[0] is not None:
        return
    down = rows.columns[0][top:]
    if not pa.types.is_nested(down.type) and set(map(str, across[1:])) == set(map(str, down.to_pylist())):
        raise rows.error(
            "this is an adjacency matrix, with the same nodes across and down. "
            "Write one row for each edge, or pass it as a scipy sparse matrix with its list of nodes."
        )
