"""How the triangles of a mesh are joined, whether or not it is sound."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from eegviz.core.arrays import Bools, Ints


def following(halves: Ints) -> Ints:
    """The next half-edge round the same triangle."""
    return halves + np.where(halves % 3 == 2, -2, 1)


def graph(count: int, first: Ints, second: Ints) -> csr_array:
    """The symmetric adjacency matrix of `count` nodes; a repeated link counts once."""
    ends = np.concatenate([first, second]), np.concatenate([second, first])
    links = coo_array((np.ones(len(ends[0])), ends), shape=(count, count)).tocsr()
    links.data[:] = 1
    return links


def groups(count: int, first: Ints, second: Ints) -> Ints:
    """(count,) labels from 0, equal for nodes that are linked directly or through others."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


class Topology:
    """Half-edge 3f + k runs from corner k of triangle f to its next corner.

    No triangle may name a vertex twice.
    """

    def __init__(self, triangles: Ints) -> None:
        self.triangles = triangles
        self.vertex_count = int(triangles.max(initial=-1)) + 1
        self.tails: Ints = triangles.ravel()
        self.heads: Ints = triangles[:, [1, 2, 0]].ravel()
        keys = self._key(self.tails, self.heads)
        order = np.argsort(keys, kind="stable")
        self._sorted_keys = keys[order]
        starts = np.flatnonzero(np.diff(self._sorted_keys, prepend=-1))
        sizes = np.diff(starts, append=len(keys))
        self.sharing: Ints = np.empty_like(order)
        """For each half-edge, how many triangles have its edge."""
        self.sharing[order] = np.repeat(sizes, sizes)
        self.first: Ints = order[starts[sizes == 2]]
        """With `second`, the two halves of each edge that has exactly two triangles."""
        self.second: Ints = order[starts[sizes == 2] + 1]

    def has_edge(self, one: Ints, other: Ints) -> Bools:
        keys = self._key(one, other)
        places = np.searchsorted(self._sorted_keys, keys).clip(max=len(self._sorted_keys) - 1)
        found: Bools = self._sorted_keys[places] == keys
        return found

    @cached_property
    def border(self) -> Ints:
        """The half-edges with no triangle on their other side."""
        return np.flatnonzero(self.sharing == 1)

    @cached_property
    def agreeing(self) -> Bools:
        """For each pair of `first` and `second`: are the two triangles wound the same way?"""
        agreeing: Bools = self.tails[self.first] == self.heads[self.second]
        return agreeing

    @cached_property
    def neighbours(self) -> csr_array:
        return graph(self.vertex_count, self.tails, self.heads)

    @cached_property
    def pieces(self) -> Ints:
        """(m,) labels, equal for triangles that hang together by vertices."""
        labels = groups(self.vertex_count, self.tails, self.heads)[self.triangles[:, 0]]
        return np.unique(labels, return_inverse=True)[1]

    @cached_property
    def sheets(self) -> Ints:
        """(m,) labels, equal for triangles that hang together by sound edges."""
        return groups(len(self.triangles), self.first // 3, self.second // 3)

    @cached_property
    def fans(self) -> Ints:
        """(3m,) labels, equal for corners that sound edges join round one vertex."""
        after = following(self.second)
        at_tail = np.where(self.agreeing, after, self.second)
        at_head = np.where(self.agreeing, self.second, after)
        own = np.concatenate([self.first, following(self.first)])
        return groups(len(self.tails), own, np.concatenate([at_tail, at_head]))

    @cached_property
    def pinched(self) -> Bools:
        """(vertices,): where separate fans meet, other than at an edge of three triangles."""
        vertex_of_fan = self.tails[np.unique(self.fans, return_index=True)[1]]
        pinched: Bools = np.bincount(vertex_of_fan, minlength=self.vertex_count) > 1
        pinched[self.tails[self.sharing > 2]] = pinched[self.heads[self.sharing > 2]] = False
        return pinched

    @cached_property
    def sides(self) -> Ints:
        """(2, m) labels of each triangle's front and back, equal along one side of a sheet."""
        count, turn = len(self.triangles), ~self.agreeing
        one, other = self.first // 3, self.second // 3
        across = np.concatenate([other + count * turn, other + count * ~turn])
        return groups(2 * count, np.concatenate([one, one + count]), across).reshape(2, -1)

    @property
    def is_closed_manifold(self) -> bool:
        return bool((self.sharing == 2).all() and not self.pinched.any())

    def _key(self, one: Ints, other: Ints) -> Ints:
        keys: Ints = np.minimum(one, other) * self.vertex_count + np.maximum(one, other)
        return keys


def touching(triangles: Ints, chosen: Bools) -> Bools:
    """(m,): the chosen triangles and all that share a vertex with one."""
    marked = np.zeros(triangles.max(initial=0) + 1, bool)
    marked[triangles[chosen]] = True
    return np.asarray(marked[triangles].any(axis=1))


def patches(triangles: Ints, chosen: Ints) -> list[Ints]:
    """The triangle numbers in `chosen`, split into groups that hang together; largest first."""
    if not len(chosen):
        return []
    used, local = np.unique(triangles[chosen], return_inverse=True)
    local = local.reshape(-1, 3)
    labels = groups(len(used), local[:, :2].ravel(), local[:, 1:].ravel())[local[:, 0]]
    split = np.split(chosen[np.argsort(labels, kind="stable")], np.bincount(labels).cumsum()[:-1])
    return sorted(split, key=len, reverse=True)
