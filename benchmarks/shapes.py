"""Shapes that make a careless algorithm quadratic, as the sources and targets of their edges."""

from collections.abc import Callable

import numpy as np

Ends = tuple[np.ndarray, np.ndarray]
Shape = Callable[[int], Ends]


def chain(nodes: int) -> Ends:
    return np.arange(nodes - 1), np.arange(1, nodes)


def star(nodes: int) -> Ends:
    """The first half of the nodes leads to the hub, and the hub to the second half."""
    hub = nodes // 2
    spokes = np.delete(np.arange(nodes), hub)
    return np.minimum(spokes, hub), np.maximum(spokes, hub)


def fan(nodes: int) -> Ends:
    """From the first node to all others, and from those to the last."""
    middle = np.arange(1, nodes - 1)
    return np.r_[np.zeros_like(middle), middle], np.r_[middle, np.full_like(middle, nodes - 1)]


def narrow_layers(nodes: int) -> Ends:
    """Layers of four nodes, each with edges to two of the next layer."""
    sources = np.tile(np.arange(nodes - 4), 2)
    return sources, sources // 4 * 4 + 4 + (sources + np.arange(len(sources)) // (nodes - 4)) % 4


def wide_layers(nodes: int) -> Ends:
    """Layers of 100 nodes, each with three random edges into the next layer."""
    sources = np.repeat(np.arange(nodes - 100), 3)
    return sources, sources // 100 * 100 + 100 + np.random.default_rng(6).integers(0, 100, len(sources))


def power_law(nodes: int) -> Ends:
    """Four edges a node. Degrees fall with an exponent of 2.5, and most nodes are in one component."""
    sources, targets = (nodes * np.random.default_rng(6).random((2, 4 * nodes)) ** 3).astype(np.int64)
    return sources, targets


def name_of(shape: Shape) -> str:
    return shape.__name__.replace("_", " ")
