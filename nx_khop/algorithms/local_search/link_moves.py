"""The moves on a tree's links under a degree limit.

Labels do not determine such a tree, since the nearest hub may be full. So a move
changes one link or a few, and a node that it overfills passes a child on.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.algorithms.local_search.wiring import (
    Wiring,
    hang,
    hangs_from,
    settle,
)
from nx_khop.arrays.adjacency import Adjacency, group
from nx_khop.arrays.compiled import Floats, Ints, helper, int64, kernel
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import UNUSED

# The nearest nodes among which a move finds its partner, and how often that range is
# doubled at most: reach against acceptance.
PARTNERS = 4
DOUBLINGS = 8

# The most links that a node tries for a parent, and the most children that are passed
# on in one move.
MOST_TRIED = 300
EVICTIONS = 3

NO_LINK = -1
MOVES = 5
REHANG, PROMOTE, CLOSE, SWAP, TURN = range(MOVES)


class Choices(NamedTuple):
    near: Adjacency  # the links into each node, by cost
    length: Floats  # (links,)
    tail: Ints  # (links,) the same rows, by tail
    link: Ints  # (links,) the place of each of those in `near`
    dice: Ints  # (1,) the state of a random generator


@helper
def _draw(choices: Choices, count: int) -> int:
    """A number below the count, by Knuth's linear congruence."""
    state = choices.dice[0] * 6364136223846793005 + 1442695040888963407
    choices.dice[0] = state
    return (((state >> 33) & 0x7FFFFFFF) * count) >> 31


@helper
def _find(choices: Choices, u: int, v: int) -> int:
    """The cheapest link from u to v. In a full row the first guess finds it."""
    low, end = choices.near.start[v], choices.near.start[v + 1]
    guess = low + u - (u > v)
    if low < guess < end and choices.tail[guess - 1] < u == choices.tail[guess]:
        return choices.link[guess]
    high = end
    while low < high:
        middle = (low + high) >> 1
        if choices.tail[middle] < u:
            low = middle + 1
        else:
            high = middle
    return choices.link[low] if low < end and choices.tail[low] == u else NO_LINK


@kernel
def _use(tree: Wiring, choices: Choices, v: int, link: int) -> None:
    """A move that needs a link which does not exist is lost."""
    if link == NO_LINK or tree.node[v].is_pinned:
        tree.move[0].added = np.inf
    else:
        near = choices.near
        hang(tree, v, near.other[link], near.cost[link], choices.length[link])


@helper
def _drop(tree: Wiring, v: int) -> None:
    hang(tree, v, int64(UNUSED), 0.0, 0.0)


@helper
def _best_link(
    tree: Wiring, choices: Choices, v: int, height: int, shunned: int
) -> int:
    """The cheapest that leaves so many hops below v, with what its tail would pay."""
    near = choices.near
    best, least = int64(NO_LINK), np.inf
    for a in range(near.start[v], min(near.start[v + 1], near.start[v] + MOST_TRIED)):
        u, price = near.other[a], near.cost[a]
        if price >= least:
            break
        if tree.node[u].depth + height >= tree.k or u == shunned:
            continue
        if u != tree.node[v].parent and tree.node[u].degree >= tree.node[u].most:
            price += tree.node[u].penalty
        price += tree.node[u].hub_cost if tree.node[u].child == UNUSED else 0.0
        if (
            price < least
            and tree.node[u].distance + choices.length[a] <= tree.node[v].latest
            and (tree.node[v].child == UNUSED or not hangs_from(tree, u, v))
        ):
            best, least = a, price
    return best


@helper
def _some_link(tree: Wiring, choices: Choices, v: int, deepest: int) -> int:
    """One of the cheapest from no deeper than that, or from outside the tree."""
    near = choices.near
    width = PARTNERS
    while width < PARTNERS << DOUBLINGS and _draw(choices, 3) == 0:
        width *= 2
    skipped = _draw(choices, width)
    may_be_outside = _draw(choices, 2) == 0
    found = int64(NO_LINK)
    for a in range(near.start[v], near.start[v + 1]):
        u = near.other[a]
        is_outside = may_be_outside and tree.node[u].depth > tree.k
        if u != tree.node[v].parent and (is_outside or tree.node[u].depth <= deepest):
            found = a
            if not skipped:
                break
            skipped -= 1
    return found


@helper
def _evict(tree: Wiring, choices: Choices, u: int, newcomer: int) -> None:
    """While a node is overfull, one of its older children takes its next best link."""
    for _ in range(EVICTIONS):
        if u == UNUSED or tree.node[u].degree <= tree.node[u].most:
            return
        w = tree.node[u].child
        for _ in range(_draw(choices, tree.node[u].degree)):
            w = (
                tree.node[u].child
                if w == UNUSED or tree.node[w].after == UNUSED
                else tree.node[w].after
            )
        if w < ROOT or w == newcomer:
            return
        link = _best_link(tree, choices, w, tree.node[w].height, u)
        if link == NO_LINK:
            return
        _use(tree, choices, w, link)
        u, newcomer = tree.node[w].parent, w


@helper
def _adopt(tree: Wiring, choices: Choices, v: int) -> None:
    """While v has room, the near nodes that gain by it become its children."""
    near = choices.near
    for a in range(near.start[v], min(near.start[v + 1], near.start[v] + 3 * PARTNERS)):
        w = near.other[a]
        if tree.node[v].degree >= tree.node[v].most:
            return
        if (
            near.cost[a] < tree.node[w].paid
            and tree.node[w].parent != v
            and tree.node[v].depth + tree.node[w].height < tree.k
            and not hangs_from(tree, v, w)
        ):
            _use(tree, choices, w, _find(choices, v, w))


@helper
def _close(tree: Wiring, choices: Choices, v: int) -> None:
    """Its children go elsewhere. It leaves too, or takes its best link as a leaf."""
    leaves = tree.node[v].is_optional and (not tree.node[v].prize or _draw(choices, 2))
    if leaves:
        _drop(tree, v)
    while tree.node[v].child != UNUSED and tree.move[0].added < np.inf:
        w = tree.node[v].child
        _use(tree, choices, w, _best_link(tree, choices, w, tree.node[w].height, v))
    if not leaves:
        _use(tree, choices, v, _best_link(tree, choices, v, tree.node[v].reserve, v))


@helper
def _swap(tree: Wiring, choices: Choices, v: int, w: int) -> None:
    """w takes the place of v, which is not below it, and v that of w, if it had one."""
    above_v, above_w = tree.node[v].parent, tree.node[w].parent
    _use(tree, choices, w, _find(choices, above_v, w))
    older = tree.node[w].child
    while tree.node[v].child != UNUSED and tree.move[0].added < np.inf:
        _use(tree, choices, tree.node[v].child, _find(choices, w, tree.node[v].child))
    while older != UNUSED and tree.move[0].added < np.inf:
        x, older = older, tree.node[older].after
        _use(tree, choices, x, _find(choices, v, x))
    if tree.node[v].child != UNUSED:
        _use(tree, choices, v, _find(choices, w if above_w == v else above_w, v))
    elif tree.node[v].is_optional and not tree.node[v].prize:
        _drop(tree, v)
    else:
        _use(tree, choices, v, _best_link(tree, choices, v, tree.node[v].reserve, v))


@helper
def _turn(tree: Wiring, choices: Choices, v: int, link: int) -> None:
    """v takes a link, and a part of its old way up is turned round to hang from it."""
    u = choices.near.other[link]
    ends_at_u = _draw(choices, 2) == 0
    below, x = v, tree.node[v].parent
    _use(tree, choices, v, link)
    while x != u and not tree.node[x].is_pinned and tree.move[0].added < np.inf:
        above = tree.node[x].parent
        _use(tree, choices, x, _find(choices, below, x))
        if tree.node[above].degree < tree.node[above].most - 1 and not ends_at_u:
            break
        if not ends_at_u and _draw(choices, 3) == 0:
            break
        below, x = x, above


@helper
def _prune(tree: Wiring, choices: Choices, v: int) -> None:
    """Drop the leaves that do not pay, from v upwards."""
    while (
        tree.node[v].parent != UNUSED
        and tree.node[v].child == UNUSED
        and tree.node[v].is_optional
        and tree.node[v].prize <= tree.node[v].paid
        and tree.move[0].added < np.inf
    ):
        above = tree.node[v].parent
        _drop(tree, v)
        v = above


@helper
def _move(tree: Wiring, choices: Choices, v: int) -> None:
    k = tree.k
    above = tree.node[v].parent
    move = REHANG if above == UNUSED else _draw(choices, MOVES)
    deepest = k - 1 - tree.node[v].height
    if move == PROMOTE:
        deepest = tree.node[above].depth - 1
    elif move in (SWAP, TURN):
        deepest = k - (move == TURN)
    link = int64(NO_LINK) if move == CLOSE else _some_link(tree, choices, v, deepest)
    u = v if link == NO_LINK else choices.near.other[link]
    if move == CLOSE:
        _close(tree, choices, v)
    elif link == NO_LINK:
        return
    elif move == SWAP:
        if tree.node[u].depth < tree.node[v].depth:
            u, v = v, u
        if tree.node[v].is_pinned:
            return
        _swap(tree, choices, v, u)
        _adopt(tree, choices, u)
    elif tree.node[u].depth > k:  # a relay joins
        _use(tree, choices, v, link)  # first, so that its old parent has room
        _use(tree, choices, u, _best_link(tree, choices, u, tree.node[v].height + 1, v))
        _use(tree, choices, v, link)  # again, for its depth
        _adopt(tree, choices, u)
        _evict(tree, choices, tree.node[u].parent, u)
    elif move == TURN:
        _turn(tree, choices, v, link)
        _evict(tree, choices, v, above)
        _evict(tree, choices, u, v)
    else:
        _use(tree, choices, v, link)
        if move == PROMOTE:
            _adopt(tree, choices, v)
        _evict(tree, choices, u, v)
    if above != UNUSED:
        _prune(tree, choices, above)


@kernel
def try_moves(tree: Wiring, choices: Choices, nodes: Ints, allowance: Floats) -> None:
    for i in range(len(nodes)):
        v = nodes[i]
        if not tree.node[v].is_pinned and (
            tree.node[v].parent != UNUSED or tree.node[v].prize
        ):
            _move(tree, choices, v)
            settle(tree, allowance[i])


def choices_among(
    instance: Instance, near: Adjacency, rng: np.random.Generator
) -> Choices:
    head, tail, _ = links = near.arcs()
    by_tail = group(tail, instance.size)[1]
    link = by_tail[group(head[by_tail], instance.size)[1]]
    length = np.zeros(len(tail))
    if instance.length_limits is not None:
        length = instance.links.length_of(links.reverse())
    dice = rng.integers(2**62, size=1)
    near = near._replace(other=tail.astype(np.int64))  # one width, so one signature
    return Choices(near, length, tail[link], link, dice)
