"""The moves of simulated annealing, each of which changes a few links of a tree.

A node hangs elsewhere, rises to a higher level, swaps places with another, turns a part
of its path round, or gives its children away. A node that a move overfills passes a
child on. On edges, a whole path of relays may give way to another, which is known as
key-path exchange. Under a capacity, some moves take a few near nodes out and put them
back greedily, which is known as ruin and recreate. No move needs to be valid:
`wiring.settle` undoes any that breaks a limit or leaves no tree.
"""

from typing import Any, NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, row_of
from nx_khop.arrays.compiled import Floats, Ints, helper, int64, kernel
from nx_khop.arrays.frontier import (
    QUEUED,
    Frontier,
    clear,
    new_frontier,
    pop,
    start_at,
)
from nx_khop.arrays.paths import relax
from nx_khop.heuristics.wiring import (
    Wiring,
    goes_on,
    hang,
    hangs_from,
    height,
    overload,
    settle,
)
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT, Shortlist
from nx_khop.model.tree import UNUSED

# The nearest nodes among which a move finds its partner, and how often that range is
# doubled at most: reach against acceptance.
PARTNERS = 4
DOUBLINGS = 8

# The most links into a node that a move looks at, and the most children that are passed
# on in one move.
MOST_TRIED = 300
EVICTIONS = 3


# A new hub stops looking for children after so many near nodes that do not gain.
MOST_MISSES = 12

# Under a capacity, one move in so many rebuilds a region of at most so many nodes, and
# one in so many of the others takes the root's link, which is seldom a cheap one.
REBUILD_EVERY = 5
MOST_REBUILT = 9
ROOT_EVERY = 7

# An exchange of paths turns up to so many links round.
MOST_TURNED = 256

NO_LINK = -1
MOVES = 5
REHANG, PROMOTE, SWAP, TURN, CLOSE = range(MOVES)


class Choices(NamedTuple):
    """The links from which the moves choose."""

    near: Adjacency  # the links into each node, by cost
    length: Floats  # (links,)
    outgoing: Adjacency  # the same links by their tails
    taken: Ints  # (MOST_REBUILT,) the nodes that a move has taken out
    search: Frontier
    has_paths: bool  # whether relays form paths, as they do on edges
    dice: Ints  # (1,) the state of a random generator


@helper
def _draw(choices: Choices, count: int) -> int:
    """Return a random number below the count, from a linear congruential generator."""
    state = choices.dice[0] * 6364136223846793005 + 1442695040888963407
    choices.dice[0] = state
    return (((state >> 33) & 0x7FFFFFFF) * count) >> 31


@helper
def _find(choices: Choices, u: int, v: int) -> int:
    """Return the cheapest link from u to v."""
    start, tail, _ = choices.near
    for a in row_of(start, v):
        if tail[a] == u:
            return a
    return NO_LINK


@kernel
def _use(tree: Wiring, choices: Choices, v: int, link: int) -> None:
    """Hang v by a link. A move that needs one which does not exist is lost."""
    if link == NO_LINK:
        tree.move[0].added = np.inf
    else:
        near = choices.near
        hang(tree, v, int64(near.other[link]), near.cost[link], choices.length[link])


@helper
def _link(tree: Wiring, choices: Choices, u: int, v: int) -> None:
    _use(tree, choices, v, _find(choices, u, v))


@helper
def _take_out(tree: Wiring, v: int) -> None:
    hang(tree, v, int64(UNUSED), 0.0, 0.0)


@helper
def _branch(tree: Wiring, v: int) -> int:
    """Return the head of the highest link above a node that has a capacity, if any."""
    top = int64(UNUSED)
    while tree.has_loads and tree.node[v].parent > tree.uncounted:
        top, v = v, tree.node[v].parent
    return top


@helper
def _load_penalty(tree: Wiring, u: int, v: int) -> float:
    """Return the penalty for which v's load accounts if it hangs from u."""
    top = _branch(tree, u)
    if top == UNUSED:
        return 0.0
    load = tree.node[v].load
    others = tree.node[top].load - load * (top == _branch(tree, v))
    return tree.move[0].penalty * overload(others, load)


@kernel
def _best_link(tree: Wiring, choices: Choices, v: int, shunned: int) -> int:
    """Return the cheapest link into v that keeps the limits, with its tail's costs."""
    start, tail, cost = choices.near
    node = tree.node
    deepest = tree.k - 1 - height(tree, v)
    best, least = int64(NO_LINK), np.inf
    for a in range(start[v], min(start[v + 1], start[v] + MOST_TRIED)):
        u, price = int64(tail[a]), cost[a]
        if price >= least:
            break
        if node[u].depth > deepest or u == shunned:
            continue
        price += node[u].penalty if node[u].room < (u != node[v].parent) else 0.0
        price += node[u].hub_cost if node[u].child == UNUSED else 0.0
        price += _load_penalty(tree, u, v)
        is_short = node[u].distance + choices.length[a] <= node[v].limit
        if price < least and is_short and not hangs_from(node, u, v):
            best, least = a, price
    return best


@helper
def _rehang(tree: Wiring, choices: Choices, v: int, shunned: int) -> None:
    _use(tree, choices, v, _best_link(tree, choices, v, shunned))


@helper
def _some_link(tree: Wiring, choices: Choices, v: int, deepest: int) -> int:
    """Return a random cheap link into v, from a node within a depth or outside."""
    start, tail, _ = choices.near
    width = PARTNERS
    while width < PARTNERS << DOUBLINGS and _draw(choices, 3) == 0:
        width *= 2
    skipped = _draw(choices, width)
    may_be_outside = _draw(choices, 2) == 0
    found = int64(NO_LINK)
    for a in row_of(start, v):
        depth = tree.node[tail[a]].depth
        is_fit = depth <= deepest or (may_be_outside and depth > tree.k)
        if is_fit and tail[a] != tree.node[v].parent:
            found = a
            if not skipped:
                break
            skipped -= 1
    return found


@helper
def _evict(tree: Wiring, choices: Choices, u: int, newcomer: int) -> None:
    """While a node is overfull, give one of its older children its next best link."""
    node = tree.node
    for _ in range(EVICTIONS):
        if u == UNUSED or node[u].room >= 0:
            return
        w, chosen, count = node[u].child, int64(UNUSED), 0
        while w != UNUSED:
            count += w != newcomer
            chosen = w if w != newcomer and _draw(choices, count) == 0 else chosen
            w = node[w].after
        link = NO_LINK if chosen == UNUSED else _best_link(tree, choices, chosen, u)
        if link == NO_LINK:
            return
        _use(tree, choices, chosen, link)
        u, newcomer = node[chosen].parent, chosen


@kernel
def _adopt(tree: Wiring, choices: Choices, v: int) -> None:
    """While v has room, make the near nodes that gain by it its children."""
    start, head, cost = choices.outgoing
    node = tree.node
    misses = 0
    for a in row_of(start, v):
        w = int64(head[a])
        if node[v].room <= 0 or misses > MOST_MISSES:
            break
        misses += node[w].parent != v
        if (
            cost[a] < node[w].paid
            and node[w].parent != v
            and cost[a] + _load_penalty(tree, v, w)
            < node[w].paid + _load_penalty(tree, node[w].parent, w)
            and not hangs_from(node, v, w)
            and node[v].depth + height(tree, w) < tree.k
        ):
            _link(tree, choices, v, w)
            misses = 0


@kernel
def _give_away(tree: Wiring, choices: Choices, v: int) -> None:
    """Hang all children of v elsewhere."""
    node = tree.node
    while node[v].child != UNUSED and goes_on(tree):
        _rehang(tree, choices, node[v].child, v)


@helper
def _rebuild(tree: Wiring, choices: Choices, v: int) -> None:
    """Take some nodes near v out, and put them back one by one at their best links."""
    start, tail, _ = choices.near
    node, taken = tree.node, choices.taken
    count, wanted = 0, 2 + _draw(choices, MOST_REBUILT - 1)
    a, w = start[v], v
    while count < wanted and goes_on(tree):
        if node[w].parent != UNUSED and not node[w].is_pinned:
            place = _draw(choices, count + 1)
            taken[count] = taken[place]
            taken[place] = w
            count += 1
            _give_away(tree, choices, w)
            _take_out(tree, w)
        a += _draw(choices, 2)
        if a >= start[v + 1]:
            break
        w = int64(tail[a])
        a += 1
    for w in taken[:count]:
        if goes_on(tree):
            _rehang(tree, choices, w, w)
            _adopt(tree, choices, w)
    for w in taken[:count]:
        _prune(tree, w)


@helper
def _swap(tree: Wiring, choices: Choices, v: int, w: int) -> None:
    """Put w in the place of v, and v in that of w. v must not be below w."""
    node = tree.node
    above_w = node[w].parent
    _link(tree, choices, node[v].parent, w)
    older = node[w].child
    while node[v].child != UNUSED and goes_on(tree):
        x = node[v].child
        if _find(choices, w, x) == NO_LINK:
            _rehang(tree, choices, x, v)
        else:
            _link(tree, choices, w, x)
    while older != UNUSED and goes_on(tree):
        x, older = older, node[older].after
        _link(tree, choices, v, x)
    if node[v].child != UNUSED:
        _link(tree, choices, w if above_w == v else above_w, v)
    else:
        _rehang(tree, choices, v, v)


@helper
def _turn(tree: Wiring, choices: Choices, v: int, link: int) -> None:
    """Hang v by a link, and turn a part of its old way up round to hang from it."""
    node = tree.node
    u = int64(choices.near.other[link])
    ends_at_u = _draw(choices, 2) == 0
    below, x = v, node[v].parent
    _use(tree, choices, v, link)
    while x != u and not node[x].is_pinned and goes_on(tree):
        above = node[x].parent
        _link(tree, choices, below, x)
        if not ends_at_u and (node[above].room > 1 or _draw(choices, 3) == 0):
            break
        below, x = x, above


@helper
def _prune(tree: Wiring, v: int) -> None:
    """Drop the leaves that do not pay, from v upwards."""
    while v != UNUSED and goes_on(tree):
        own = tree.node[v]
        if own.child != UNUSED or not own.is_optional or own.prize > own.paid:
            return
        above = own.parent
        _take_out(tree, v)
        v = above


@helper
def _nearest_in_tree(tree: Wiring, choices: Choices, v: int, radius: float) -> int:
    """Search back from a loose subtree over unused nodes, for one that can hold it."""
    node, search = tree.node, choices.search
    room = tree.k - height(tree, v)
    start_at(search, v)
    while search.tally[QUEUED]:
        u = w = pop(search)
        if node[u].parent == UNUSED and u != ROOT:
            relax(choices.near, search, u, radius)
            continue
        depth = node[u].depth
        while w != v:
            depth, w = depth + node[w].step, search.via[w]
        if depth <= room and _draw(choices, 8) and not hangs_from(node, int64(u), v):
            return int64(u)
    return UNUSED


@helper
def _dearest_above(node: Any, v: int, links: int) -> int:
    """Return a node on the dearest key path among so many links above v."""
    dearest, most, cost = v, 0.0, 0.0
    while links >= 0 and node[v].parent != UNUSED and not node[v].is_pinned:
        is_relay = node[v].is_optional and node[node[v].child].after == UNUSED
        cost = node[v].paid + cost * is_relay
        if cost > most:
            dearest, most = v, cost
        v, links = node[v].parent, links - 1
    return dearest


@helper
def _exchange_path(tree: Wiring, choices: Choices, v: int, allowance: float) -> None:
    """Cut a dear link above v, drop the relays left idle, and join v by a path."""
    node, move = tree.node, tree.move[0]
    below, x = v, node[v].parent
    top = _dearest_above(node, v, _draw(choices, MOST_TURNED) >> _draw(choices, 9))
    _take_out(tree, v)
    while below != top and goes_on(tree):
        above = node[x].parent
        _link(tree, choices, below, x)
        below, x = x, above
    _prune(tree, x)
    _prune(tree, below)
    u = _nearest_in_tree(tree, choices, v, allowance + node[v].prize - move.added)
    move.added += np.inf if u == UNUSED else 0.0
    while u != v and goes_on(tree):
        w = int64(choices.search.via[u])
        _link(tree, choices, u, w)
        u = w
    clear(choices.search)


@helper
def _move(tree: Wiring, choices: Choices, v: int) -> None:
    """Make one random move near v."""
    node = tree.node
    above = node[v].parent
    move = REHANG if above == UNUSED else _draw(choices, MOVES)
    if tree.has_loads and not _draw(choices, REBUILD_EVERY):
        return _rebuild(tree, choices, v)
    if move == CLOSE:
        _give_away(tree, choices, v)
        _rehang(tree, choices, v, v)
        _prune(tree, v)
        return _prune(tree, above)
    if move == REHANG:
        deepest = tree.k - 1 - height(tree, v)
    else:
        deepest = node[above].depth - 1 if move == PROMOTE else tree.k - (move == TURN)
    link = _some_link(tree, choices, v, deepest)
    if tree.has_loads and move != SWAP and not _draw(choices, ROOT_EVERY):
        link = _find(choices, int64(ROOT), v)
    if link == NO_LINK:
        return
    u = int64(choices.near.other[link])
    if move == SWAP:
        if node[u].depth < node[v].depth:
            u, v = v, u
        _swap(tree, choices, v, u)
        _adopt(tree, choices, u)
        _prune(tree, v)
    elif node[u].depth > tree.k:  # a relay joins
        _use(tree, choices, v, link)  # first, so that its old parent has room
        _rehang(tree, choices, u, v)
        _use(tree, choices, v, link)  # again, for its depth
        _adopt(tree, choices, u)
        _evict(tree, choices, node[u].parent, u)
    elif move == TURN:
        _turn(tree, choices, v, link)
        _evict(tree, choices, v, above)
        _evict(tree, choices, u, v)
    else:
        _use(tree, choices, v, link)
        if move == PROMOTE:
            _adopt(tree, choices, v)
        _evict(tree, choices, u, v)
    _prune(tree, above)


@kernel
def try_moves(tree: Wiring, choices: Choices, nodes: Ints, allowance: Floats) -> None:
    """Try a move near each node, and keep it if it adds no more than its allowance."""
    for i in range(len(nodes)):
        own = tree.node[nodes[i]]
        if not own.is_pinned and (own.parent != UNUSED or own.prize):
            if choices.has_paths and _draw(choices, 3):
                _exchange_path(tree, choices, nodes[i], allowance[i])
            else:
                _move(tree, choices, nodes[i])
            settle(tree, allowance[i])


def choices_among(
    instance: Instance, links: Shortlist, rng: np.random.Generator
) -> Choices:
    near = links.incoming
    length = np.zeros(len(near.cost))
    if instance.length_limits is not None:
        length = instance.links.length_of(near.arcs().reverse())
    return Choices(
        near,
        length,
        links.outgoing,
        np.zeros(MOST_REBUILT, np.int64),
        new_frontier(instance.size),
        not (instance.closure or (instance.spanning and instance.constraints)),
        rng.integers(2**62, size=1),
    )
