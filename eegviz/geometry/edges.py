"""Splitting, collapsing and flipping many edges at once, on a consistently wound manifold.

One call changes a set of edges that do not interfere, the most urgent first; call again for the
rest. Border edges are never changed, and vertices keep their numbers.
"""

from functools import cached_property

import numpy as np

from eegviz.core.arrays import Bools, Floats, Ints, unit_vectors
from eegviz.geometry.surface import Surface
from eegviz.geometry.topology import Topology, following

_ROUNDS = 4


class Edges:
    """Edge i runs from a[i] to b[i], between the triangles (a, b, c) and (b, a, d)."""

    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self.topology = topology = Topology(surface.triangles)
        self.a, self.b = topology.tails[topology.first], topology.heads[topology.first]
        self.c = topology.heads[following(topology.first)]
        self.d = topology.heads[following(topology.second)]
        self.left, self.right = topology.first // 3, topology.second // 3

    @cached_property
    def lengths(self) -> Floats:
        vertices = self.surface.vertices
        return np.asarray(np.linalg.norm(vertices[self.a] - vertices[self.b], axis=1))

    @cached_property
    def valences(self) -> Ints:
        return np.bincount(self.topology.tails, minlength=len(self.surface.vertices))

    def split(self, wanted: Bools, most: int | None = None) -> Surface:
        """Put a vertex in the middle of wanted edges, the longest first."""
        queue = _queue(wanted, -self.lengths)
        won = _independent(queue, np.column_stack([self.left, self.right]))[:most]
        a, b, c, d = self.a[won], self.b[won], self.c[won], self.d[won]
        vertices, triangles = self.surface.vertices, self.surface.triangles.copy()
        new = len(vertices) + np.arange(len(won))
        triangles[self.left[won]] = np.column_stack([a, new, c])
        triangles[self.right[won]] = np.column_stack([b, new, d])
        return Surface(
            np.vstack([vertices, (vertices[a] + vertices[b]) / 2]),
            np.vstack([triangles, np.column_stack([new, b, c]), np.column_stack([new, a, d])]),
            self.surface.name,
        )

    def collapse(self, wanted: Bools, most: int | None = None) -> Surface:
        """Join the ends of wanted edges at their middle, the shortest first; one is left unused."""
        on_border = np.zeros(len(self.surface.vertices), bool)
        on_border[self.topology.tails[self.topology.border]] = True
        queue = _queue(wanted & ~on_border[self.a] & ~on_border[self.b], self.lengths)
        neighbours = self.topology.neighbours
        shared = neighbours[self.a[queue]].multiply(neighbours[self.b[queue]]).sum(axis=1)
        # A third common neighbour would pinch the surface, and a tetrahedron cannot shrink.
        roomy = self.valences[self.a[queue]] + self.valences[self.b[queue]] > 6
        won = self._apart(queue[(shared == 2) & roomy])[:most]
        vertices, renumber = self.surface.vertices.copy(), np.arange(len(self.surface.vertices))
        vertices[self.a[won]] = (vertices[self.a[won]] + vertices[self.b[won]]) / 2
        renumber[self.b[won]] = self.a[won]
        kept = np.delete(self.surface.triangles, [*self.left[won], *self.right[won]], axis=0)
        return Surface(vertices, renumber[kept], self.surface.name)

    def flip(self, gain: Floats) -> Surface:
        """Swap a–b for c–d where the gain is positive; the same object if there is no such edge."""
        queue = _queue(gain > 0, -gain)
        fresh = ~self.topology.has_edge(self.c[queue], self.d[queue]) & (self.c != self.d)[queue]
        won = _independent(queue[fresh], np.column_stack([self.a, self.b, self.c, self.d]))
        if not len(won):
            return self.surface
        a, b, c, d = self.a[won], self.b[won], self.c[won], self.d[won]
        triangles = self.surface.triangles.copy()
        triangles[self.left[won]] = np.column_stack([a, d, c])
        triangles[self.right[won]] = np.column_stack([b, c, d])
        return Surface(self.surface.vertices, triangles, self.surface.name)

    def delaunay_gain(self) -> Floats:
        """Positive where the two angles that face an edge add up to more than 180°."""
        a, b, c, d = (self.surface.vertices[end] for end in (self.a, self.b, self.c, self.d))
        at_c = np.einsum("ex,ex->e", unit_vectors(a - c), unit_vectors(b - c))
        at_d = np.einsum("ex,ex->e", unit_vectors(a - d), unit_vectors(b - d))
        return np.asarray(-(at_c + at_d) - 1e-6)

    def _apart(self, queue: Ints) -> Ints:
        """Edges from the queue, in its order, whose ends are not neighbours of another's ends."""
        tails, heads = self.topology.tails, self.topology.heads
        ranks, won = np.arange(len(queue)), []
        ends = np.column_stack([self.a[queue], self.b[queue]])
        for _ in range(_ROUNDS):
            own = np.full(len(self.surface.vertices), len(queue))
            np.minimum.at(own, ends[ranks].ravel(), ranks.repeat(2))
            around = own.copy()
            np.minimum.at(around, tails, own[heads])
            won.append(ranks[(around[ends[ranks]] == ranks[:, None]).all(axis=1)])
            taken = np.zeros(len(own), bool)
            taken[ends[won[-1]]] = True
            taken[tails[taken[heads]]] = True
            ranks = ranks[~taken[ends[ranks]].any(axis=1)]
        return np.take(queue, np.sort(np.concatenate(won)))


def _queue(wanted: Bools, cost: Floats) -> Ints:
    edges = np.flatnonzero(wanted)
    # Ties go by a hash of the number: by the number itself, a regular mesh would queue in chains.
    shuffled = edges[np.argsort(edges * 2654435761 % 2**32)]
    return shuffled[np.argsort(cost[shuffled].astype(np.float32), kind="stable")]


def _independent(queue: Ints, claims: Ints) -> Ints:
    """Edges from the queue, in its order, no two of which claim the same thing."""
    size, claims = claims.max(initial=0) + 1, claims[queue]
    ranks, won = np.arange(len(queue)), []
    for _ in range(_ROUNDS):
        first = np.full(size, len(queue))
        np.minimum.at(first, claims[ranks].ravel(), ranks.repeat(claims.shape[1]))
        won.append(ranks[(first[claims[ranks]] == ranks[:, None]).all(axis=1)])
        taken = np.zeros(size, bool)
        taken[claims[won[-1]]] = True
        ranks = ranks[~taken[claims[ranks]].any(axis=1)]
    return np.take(queue, np.sort(np.concatenate(won)))
