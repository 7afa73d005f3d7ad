"""Counting a surface's handles, and finding the shortest loop round each.

A spanning tree of the vertices and one of the triangles leave two edges over for each handle
(Eppstein's tree-cotree split). Each of those gets a random signature, spread to the other edges so
that the three round any triangle cancel under XOR. A loop then encloses a handle exactly when its
signatures do not cancel.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from eegviz.core.arrays import Bools, Ints
from eegviz.core.kernels import kernel
from eegviz.core.progress import Progress
from eegviz.geometry.topology import Topology, graph, groups

MOST_LOCATED = 32
"""Handles located in one piece at one time. A surface with more is a sponge."""


def find_handles(topology: Topology, progress: Progress) -> tuple[int, Bools]:
    """How many handles there are, and (m,) the triangles along the tightest loop round each.

    Every edge must have at most two triangles, and every sheet two sides.
    """
    closed = _capped(topology)
    triangles_in = np.bincount(closed.sheets)
    vertices_in = np.bincount(closed.sheets[np.unique(closed.tails, return_index=True)[1] // 3])
    genus = (2 - vertices_in + triangles_in // 2) // 2
    on_loop = np.zeros(closed.vertex_count, bool)
    for sheet in np.flatnonzero(genus > 0)[:MOST_LOCATED]:
        piece = Topology(closed.triangles[closed.sheets == sheet])
        for loop in _tight_loops(piece, int(genus[sheet]), progress):
            on_loop[loop] = True
    marked = on_loop[closed.triangles[: len(topology.triangles)]].any(axis=1)
    return int(genus.clip(0).sum()), np.asarray(marked)


def _capped(topology: Topology) -> Topology:
    """The mesh with pinched vertices parted, and a cone over each hole."""
    if topology.is_closed_manifold:
        return topology
    triangles = topology.fans.reshape(-1, 3)
    tails, heads = topology.fans[topology.border], triangles[:, [1, 2, 0]].ravel()[topology.border]
    count = int(triangles.max()) + 1
    tips = count + groups(count, tails, heads)[tails]
    return Topology(np.vstack([triangles, np.column_stack([heads, tails, tips])]))


def _tight_loops(piece: Topology, genus: int, progress: Progress) -> list[Ints]:
    tails, heads = piece.tails[piece.first], piece.heads[piece.first]
    parents = breadth_first_order(piece.neighbours, tails[0])[1]
    in_tree = (parents[tails] == heads) | (parents[heads] == tails)
    signatures, spare = _signatures(piece, in_tree)
    ends = np.concatenate([tails, heads]), np.concatenate([heads, tails])
    links = csr_array((np.tile(np.arange(len(tails)), 2), ends))
    arrays = links.indptr.astype(np.int64), links.indices.astype(np.int64), signatures[links.data]
    random, loops = np.random.default_rng(0), []
    for edge in spare[: 2 * MOST_LOCATED]:
        progress.check()
        # Each loop round a handle crosses one of these. Shuffled, a close bound comes early.
        roots = random.permutation(_loop(parents, tails[edge], heads[edge]))
        trail = np.empty(piece.vertex_count, np.int64)
        root = _search(*arrays, roots, trail)[0]
        _, one, other = _search(*arrays, np.array([root]), trail)
        loops.append(_loop(trail, one, other))
    apart: list[Ints] = []
    for loop in sorted(loops, key=len):
        if not any(np.isin(loop, kept).any() for kept in apart):
            apart.append(loop)
    return apart[:genus]


def _signatures(piece: Topology, in_tree: Bools) -> tuple[Ints, Ints]:
    """Each edge's signature, and the edges that are in neither tree."""
    left, right = piece.first // 3, piece.second // 3
    dual = graph(len(piece.triangles), left[~in_tree], right[~in_tree])
    order, parents = breadth_first_order(dual, 0)
    child = np.where(parents[left] == right, left, np.where(parents[right] == left, right, -1))
    spare = np.flatnonzero(~in_tree & (child < 0))
    drawn = np.random.default_rng(0).integers(1, 2**62, len(spare))
    owed = np.zeros(len(piece.triangles), np.int64)
    np.bitwise_xor.at(owed, np.concatenate([left[spare], right[spare]]), np.tile(drawn, 2))
    for triangle in order[:0:-1].tolist():
        owed[parents[triangle]] ^= owed[triangle]
    signatures = np.where(~in_tree & (child >= 0), owed[child], 0)
    signatures[spare] = drawn
    return signatures, spare


def _loop(parents: Ints, one: int, other: int) -> Ints:
    """The vertices of the loop that an edge closes in a tree."""
    paths = [[int(one)], [int(other)]]
    for path in paths:
        while parents[path[-1]] >= 0:
            path.append(int(parents[path[-1]]))
    stem = set(paths[0]) & set(paths[1])
    fork = next(vertex for vertex in paths[0] if vertex in stem)
    return np.array([fork, *(vertex for path in paths for vertex in path if vertex not in stem)])


@kernel
def _search(
    starts: Ints, neighbours: Ints, signatures: Ints, roots: Ints, trail: Ints
) -> tuple[int, int, int]:
    """The root with the shortest loop round a handle, and the edge that closes that loop."""
    count = len(trail)
    seen, depth = np.zeros(count, np.int64), np.zeros(count, np.int64)
    carried, queue = np.zeros(count, np.int64), np.zeros(count, np.int64)
    shortest, best = 2 * count, (0, 0, 0)
    for root in roots:
        seen[root], depth[root], carried[root], trail[root] = root + 1, 0, 0, -1
        queue[0], taken, queued = root, 0, 1
        while taken < queued and 2 * depth[queue[taken]] + 1 < shortest:
            vertex = queue[taken]
            taken += 1
            for link in range(starts[vertex], starts[vertex + 1]):
                other, total = neighbours[link], carried[vertex] ^ signatures[link]
                if seen[other] != root + 1:
                    seen[other], depth[other] = root + 1, depth[vertex] + 1
                    carried[other], trail[other], queue[queued] = total, vertex, other
                    queued += 1
                elif total != carried[other] and depth[vertex] + depth[other] + 1 < shortest:
                    shortest, best = depth[vertex] + depth[other] + 1, (root, vertex, other)
    return best
