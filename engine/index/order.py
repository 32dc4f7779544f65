"""The list of components in topological order, in which any two compare in constant time.

Each has an integer `order`, with gaps. An insertion halves a gap, and where none is left it
spreads out the following components (Dietz and Sleator, 1987): amortized O(log n).
"""

from reachdb.engine.index.model import Components
from reachdb.engine.kernel import kernel

SPACING = 1 << 30


@kernel
def _join(components: Components, earlier: int, later: int) -> None:
    if earlier < 0:
        components.first = later
    else:
        components.after[earlier] = later
    if later < 0:
        components.last = earlier
    else:
        components.before[later] = earlier


@kernel
def unlink(components: Components, component: int) -> None:
    _join(components, components.before[component], components.after[component])
    components.unsaved[component] = True
    components.count -= 1


@kernel
def place_after(components: Components, component: int, anchor: int) -> None:
    """Insert an unlinked component behind `anchor`, or at the front for -1."""
    order = components.order
    following = components.first if anchor < 0 else components.after[anchor]
    if anchor < 0:
        order[component] = order[following] - SPACING if following >= 0 else 0
    elif following < 0:
        order[component] = order[anchor] + SPACING
    else:
        if order[following] - order[anchor] < 2:
            _spread_after(components, anchor)
        order[component] = order[anchor] + (order[following] - order[anchor]) // 2
    _join(components, anchor, component)
    _join(components, component, following)
    components.unsaved[component] = True
    components.count += 1


@kernel
def _spread_after(components: Components, anchor: int) -> None:
    order, after = components.order, components.after
    steps, end = 1, after[anchor]
    while end >= 0 and order[end] - order[anchor] <= 2 * steps * steps:
        steps, end = steps + 1, after[end]
    gap = (order[end] - order[anchor]) // steps if end >= 0 else SPACING
    component = anchor
    while after[component] != end:
        order[after[component]] = order[component] + gap
        component = after[component]
        components.unsaved[component] = True
