"""The state of one Dijkstra search, reusable at a cost of the nodes it touched."""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Floats, Ints, helper, int64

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
    distance = np.full(size, np.inf)
    tally = np.zeros(3, np.int64)
    return Frontier(distance, via, heap, np.empty(size), place, touched, tally)


@helper
def push(frontier: Frontier, v: int, distance: float, via: int) -> None:
    """Queue v at a distance that the caller knows to be below its present one."""
    heap = frontier.heap
    key = frontier.key
    place = frontier.place
    count = frontier.tally
    i = int64(place[v])
    if i < 0:
        i = count[QUEUED]
        count[QUEUED] += 1
    if frontier.distance[v] == np.inf:
        frontier.touched[count[TOUCHED]] = v
        count[TOUCHED] += 1
    frontier.distance[v] = distance
    frontier.via[v] = via
    while i > 0 and key[(i - 1) >> 1] > distance:
        above = (i - 1) >> 1
        heap[i] = heap[above]
        key[i] = key[above]
        place[heap[i]] = i
        i = above
    heap[i] = v
    key[i] = distance
    place[v] = i


@helper
def nearest(frontier: Frontier) -> float:
    """The least distance in the queue."""
    return frontier.key[0] if frontier.tally[QUEUED] else np.inf


@helper
def pop(frontier: Frontier) -> int:
    """Remove and return the nearest queued node."""
    heap = frontier.heap
    key = frontier.key
    place = frontier.place
    size = frontier.tally[QUEUED] - 1
    frontier.tally[QUEUED] = size
    frontier.tally[SETTLED] += 1
    top = heap[0]
    last = heap[size]
    distance = key[size]
    i = 0
    below = 1
    while below < size:
        below += key[below + 1] < key[below]
        if key[below] >= distance:
            break
        heap[i] = heap[below]
        key[i] = key[below]
        place[heap[i]] = i
        i = below
        below = 2 * below + 1
    heap[i] = last
    key[i] = distance
    place[last] = i
    place[top] = -1
    return top


@helper
def clear(frontier: Frontier) -> None:
    for i in range(frontier.tally[TOUCHED]):
        frontier.distance[frontier.touched[i]] = np.inf
        frontier.place[frontier.touched[i]] = -1
    frontier.tally[QUEUED] = 0
    frontier.tally[TOUCHED] = 0
