"""A tree whose links can be changed and changed back, for simulated annealing.

A move is a series of calls of `hang`, which a journal notes. `settle` then keeps it, if
the result is a tree within the limits on hops and length that costs little enough, or
else undoes it. Each link beyond a node's degree limit costs a *penalty*, and so does
each load beyond the capacity. A move may therefore pass through such a tree or start
from one.
"""

from typing import Any, NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Ints, helper, int64, kernel
from nx_khop.model.cost_unit import DOWN
from nx_khop.model.dominance import deepest
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import UNUSED, Tree, distances
from nx_khop.rules.capacity import loads_of
from nx_khop.rules.copy_rows import UNLIMITED
from nx_khop.rules.degree_limit import degrees_of

# The most links that one move changes.
MOST_CHANGES = 1000

# Moves are many small functions. With an array for each field, passing the tree among
# them would double the time to compile, and slow them down.
NODE = np.dtype(
    [
        ("parent", np.int64),
        ("child", np.int64),  # the first, or UNUSED
        ("after", np.int64),  # the next sibling, or UNUSED
        ("before", np.int64),  # the sibling before, or UNUSED
        ("room", np.int64),  # for more links; negative if it is overfull
        ("ports", np.int64),  # that its link takes at its parent: 0 for a sink
        ("depth", np.int64),  # above k outside the tree
        ("step", np.int64),  # the hops of its link: 0 if that does not count
        ("reserve", np.int64),  # the hops that must be left below it
        ("is_optional", np.bool_),  # whether a tree may leave it out
        ("is_pinned", np.bool_),  # the root, and the ends of a central link
        ("paid", np.float64),
        ("penalty", np.float64),
        ("hub_cost", np.float64),
        ("prize", np.float64),  # 0 but for a customer
        ("length", np.float64),  # of the link from the parent
        ("distance", np.float64),
        ("limit", np.float64),  # on the distance
        ("load", np.float64),  # the demand of its subtree, in capacities
    ],
    align=True,
)

# A node, and the link that a move has replaced.
CHANGE = np.dtype(
    [(name, np.int64) for name in ("node", "parent", "depth")]
    + [("paid", np.float64), ("length", np.float64)]
)
# The move in hand, and the penalty for an overload of one capacity.
MOVE = np.dtype([("changes", np.int64), ("added", np.float64), ("penalty", np.float64)])


class Wiring(NamedTuple):
    """A tree in the middle of a move. Only the moved nodes' depths are up to date."""

    node: Any  # (nodes,) of NODE
    journal: Any  # (MOST_CHANGES,) of CHANGE
    move: Any  # (1,) of MOVE
    k: int
    has_limits: bool  # if not, nothing is measured, and each depth in the tree is 0
    has_loads: bool
    uncounted: int  # a link from this node, an extra root, takes no port at its head


@helper
def goes_on(tree: Wiring) -> bool:
    """Return whether the move in hand is not lost yet."""
    return tree.move[0].added < np.inf


@helper
def _use_ports(node: Any, v: int, count: int) -> float:
    """Give a node one link more or fewer, and return what that adds in penalties."""
    is_over = node[v].room < max(count, 0)
    node[v].room -= count
    return count * node[v].penalty if is_over else 0.0


@helper
def overload(load: float, more: float) -> float:
    """Return by how much more a link is overloaded if its load changes."""
    return max(load + more - 1, 0.0) - max(load - 1, 0.0)


@helper
def _carry(tree: Wiring, v: int, sign: float) -> float:
    """Add a node's load to its way up, or take it off; return the penalty that adds."""
    node = tree.node
    load = sign * node[v].load
    excess = sign * overload(0.0, node[v].load) * (node[v].parent > tree.uncounted)
    u = node[v].parent
    while u != UNUSED:
        excess += overload(node[u].load, load) * (node[u].parent > tree.uncounted)
        node[u].load += load
        u = node[u].parent
    return excess * tree.move[0].penalty


@helper
def _relink(tree: Wiring, v: int, u: int) -> float:
    """Make u the parent of v, and return what that adds besides the link's cost."""
    node = tree.node
    own = node[v]
    old = own.parent
    if old == UNUSED:
        added = -own.prize
    else:
        if own.before == UNUSED:
            node[old].child = own.after
        else:
            node[own.before].after = own.after
        if own.after != UNUSED:
            node[own.after].before = own.before
        added = _use_ports(node, old, -own.ports)
        added -= node[old].hub_cost if node[old].child == UNUSED else 0.0
    added += _carry(tree, v, -1.0) if tree.has_loads else 0.0
    own.parent = u
    added += _carry(tree, v, 1.0) if tree.has_loads else 0.0
    if u == UNUSED:
        added += own.prize
    else:
        own.before, own.after = UNUSED, node[u].child
        node[u].child = v
        added += _use_ports(node, u, own.ports)
        if own.after == UNUSED:
            added += node[u].hub_cost
        else:
            node[own.after].before = v
    return added + _use_ports(
        node, v, int(u > tree.uncounted) - int(old > tree.uncounted)
    )


@helper
def hang(tree: Wiring, v: int, u: int, cost: float, length: float) -> None:
    """Hang v from u, or take it out if u is UNUSED. Too long a move is lost."""
    move, own = tree.move[0], tree.node[v]
    is_cycle = hangs_from(tree.node, u, v) if tree.has_loads else u == v
    if move.changes == MOST_CHANGES or is_cycle or own.is_pinned:
        move.added = np.inf
        return
    change = tree.journal[move.changes]
    move.changes += 1
    change.node, change.parent, change.depth = v, own.parent, own.depth
    change.paid, change.length = own.paid, own.length
    move.added += cost - own.paid + _relink(tree, v, u)
    own.paid, own.length = cost, length
    own.depth = tree.k + 1 if u == UNUSED else tree.node[u].depth + own.step


@helper
def hangs_from(node: Any, v: int, top: int) -> bool:
    """Return whether the way up from v meets the top. In a move it may be a cycle."""
    mark, steps = int64(UNUSED), 0
    while v != top and v != mark and v != UNUSED:
        steps += 1
        mark = mark if steps & (steps - 1) else v  # Brent's test for a cycle
        v = node[v].parent
    return v == top


@helper
def _next_below(node: Any, v: int, top: int) -> tuple[int, int]:
    """Return the next node of a subtree in preorder, or the top, and the hops down."""
    if node[v].child != UNUSED:
        return node[v].child, 1
    hops = 0
    while v != top and node[v].after == UNUSED:
        v = node[v].parent
        hops -= 1
    return top if v == top else node[v].after, hops


@helper
def height(tree: Wiring, top: int) -> int:
    """Return the hops that must fit below a node."""
    most, v, depth = tree.node[top].reserve, top, 0
    enough = tree.k - tree.node[top].depth % (tree.k + 1)  # no tree has room for more
    while tree.has_limits and most < enough and goes_on(tree):
        v, hops = _next_below(tree.node, v, top)
        if v == top:
            break
        depth += hops
        most = max(most, depth + tree.node[v].reserve)
    return most


@helper
def _measure(tree: Wiring, top: int) -> bool:
    """Set a subtree's depths and distances; return whether they keep the limits."""
    node = tree.node
    v = top
    is_within = True
    while True:
        own, above = node[v], node[node[v].parent]
        own.depth = above.depth + own.step
        own.distance = above.distance + own.length
        is_within &= own.depth + own.reserve <= tree.k and own.distance <= own.limit
        v = _next_below(node, v, top)[0]
        if v == top:
            return is_within


@helper
def _measure_changes(tree: Wiring) -> bool:
    """Measure below each moved node, and return whether all keep the limits.

    A node may be measured before one above it. The second pass sees only true values.
    """
    is_within = True
    for _ in range(2 if tree.move[0].changes > 1 else 1):
        is_within = True
        for i in range(tree.move[0].changes):
            if tree.node[tree.journal[i].node].parent != UNUSED:
                is_within &= _measure(tree, tree.journal[i].node)
    return is_within


@helper
def settle(tree: Wiring, allowance: float) -> None:
    """Keep the move if it is valid and adds at most the allowance, or undo it."""
    node, move = tree.node, tree.move[0]
    is_tree = move.added <= allowance
    for i in range(move.changes if is_tree else 0):
        v = tree.journal[i].node
        if node[v].parent == UNUSED:
            is_tree &= node[v].child == UNUSED
        else:
            is_tree = is_tree and hangs_from(node, v, int64(ROOT))
    is_measured = is_tree and tree.has_limits
    if not is_tree or (is_measured and not _measure_changes(tree)):
        for i in range(move.changes - 1, -1, -1):
            change = tree.journal[i]
            own = node[change.node]
            _relink(tree, change.node, change.parent)
            own.paid, own.length, own.depth = change.paid, change.length, change.depth
        if is_measured:
            _measure_changes(tree)
    move.changes = 0
    move.added = 0.0


@kernel
def _wire(tree: Wiring, heads: Ints, parent: Ints) -> None:
    for v in heads:
        _relink(tree, v, parent[v])


def wiring_of(instance: Instance, tree: Tree) -> Wiring:
    """Return the wiring of a tree, without any penalties yet."""
    has_limits = instance.k < deepest(instance) or instance.has_own_limits
    has_limits |= instance.length_limits is not None
    is_used = tree.is_linked
    node: Any = np.zeros(instance.size, NODE).view(np.recarray)
    node.parent = node.child = UNUSED
    node.room = degrees.most if (degrees := degrees_of(instance)) else UNLIMITED
    node.ports = ~degrees.is_sink if degrees else 1
    node.depth = np.where(is_used & (not has_limits), 0, tree.labels(instance.k))
    node.step = has_limits & ~((tree.depth == 1) & (tree.parent != ROOT))
    node.reserve = instance.reserve
    node.is_pinned = (tree.depth == 0) | ((tree.depth == 1) & (instance.centres == 2))
    node.is_optional = (instance.prize < np.inf) & ~node.is_pinned
    node.paid = tree.paid
    node.hub_cost = instance.hub_cost
    node.prize = np.where(instance.is_customer, instance.prize, 0)
    if instance.length_limits is not None:
        node.limit = instance.length_limits
        node.length[is_used] = instance.links.length_of(tree.links())
        node.distance = distances(instance, tree)
    if loads := loads_of(instance):
        node.load = loads.demand / loads.most * DOWN
    wiring = Wiring(
        node,
        np.zeros(MOST_CHANGES, CHANGE).view(np.recarray),
        np.zeros(1, MOVE).view(np.recarray),
        int(instance.k),
        has_limits,
        loads is not None,
        ROOT if instance.has_extra_root else UNUSED,
    )
    _wire(wiring, np.flatnonzero(is_used), tree.parent)
    return wiring
