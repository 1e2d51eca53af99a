"""The priority queue of Dijkstra's algorithm, as a binary heap for kernels.

It remembers the nodes that a search has touched, so that clearing it takes no longer
than the search did.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Floats, Ints, helper, index, int32, int64
from nx_khop.arrays.indexing import infinities

QUEUED, TOUCHED, SETTLED = 0, 1, 2


class Frontier(NamedTuple):
    distance: Floats  # (nodes,) infinite where untouched
    via: Ints  # (nodes,) the node or arc through which the distance was found
    heap: Ints  # (nodes,) a binary heap of nodes
    key: Floats  # (nodes,) their distances, in the heap's order
    place: Ints  # (nodes,) each queued node's position in the heap
    touched: Ints  # (nodes,) the nodes with a finite distance
    tally: Ints  # (3,) how many are QUEUED and TOUCHED, and SETTLED in all searches


def new_frontier(size: int) -> Frontier:
    via, heap, place, touched = np.full((4, size), -1, np.int32)
    distance = infinities(size)
    tally = np.zeros(3, np.int64)
    return Frontier(distance, via, heap, np.empty(size), place, touched, tally)


@helper
def push(frontier: Frontier, v: int, distance: float, via: int) -> None:
    """Queue v at a distance that the caller knows to be below its present one."""
    _, _, heap, key, place, _, count = frontier
    v = index(v)
    i = int64(place[v])
    if i < 0:
        i = count[QUEUED]
        count[QUEUED] += 1
    if frontier.distance[v] == np.inf:
        frontier.touched[index(count[TOUCHED])] = v
        count[TOUCHED] += 1
    frontier.distance[v] = distance
    frontier.via[v] = via
    at = index(i)
    while at > 0 and key[index((at - 1) >> 1)] > distance:
        above = index((at - 1) >> 1)
        heap[at] = heap[above]
        key[at] = key[above]
        place[index(heap[at])] = at
        at = above
    heap[at] = v
    key[at] = distance
    place[v] = at


@helper
def start_at(frontier: Frontier, v: int) -> None:
    """Queue a source, which is reached through itself."""
    push(frontier, int32(v), 0.0, int32(v))


@helper
def nearest(frontier: Frontier) -> float:
    """Return the least distance in the queue, or infinity if it is empty."""
    return frontier.key[0] if frontier.tally[QUEUED] else np.inf


@helper
def pop(frontier: Frontier) -> int:
    """Remove and return the nearest queued node."""
    _, _, heap, key, place, _, count = frontier
    size = count[QUEUED] = count[QUEUED] - 1
    count[SETTLED] += 1
    top = heap[0]
    last = heap[index(size)]
    distance = key[index(size)]
    at = index(0)
    below = index(1)
    while below < size:
        below = index(below + (key[index(below + 1)] < key[below]))
        if key[below] >= distance:
            break
        heap[at] = heap[below]
        key[at] = key[below]
        place[index(heap[at])] = at
        at = below
        below = index(2 * below + 1)
    heap[at] = last
    key[at] = distance
    place[index(last)] = at
    place[index(top)] = -1
    return top


@helper
def clear(frontier: Frontier) -> None:
    for i in range(frontier.tally[TOUCHED]):
        v = index(frontier.touched[i])
        frontier.distance[v] = np.inf
        frontier.place[v] = -1
    frontier.tally[QUEUED] = 0
    frontier.tally[TOUCHED] = 0
