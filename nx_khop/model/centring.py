"""Find the centre of a rooted tree, and hang the tree from it.

A deepest node is one end of a longest path, so the centre lies on its way up to the
root.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.model.links import ROOT


class Spine(NamedTuple):
    """The path from a deepest node up to the root, and where the others join it."""

    path: list[int]  # it ends at the root
    meets: Ints  # (nodes,) the depth at which each node's own way up joins it
    diameter: int  # the most links between two of the nodes that count


def spine_of(parent: Ints, depth: Ints, counted: Ints) -> Spine:
    """Return the spine of a tree. Its diameter is measured between `counted` nodes.

    Those must include all the leaves.
    """
    path = [int(depth.argmax())]
    while path[-1] != ROOT:
        path.append(int(parent[path[-1]]))
    above = np.maximum(parent, ROOT)
    above[path] = path
    for _ in range(len(path).bit_length()):
        above = above[above]
    meets = depth[above]
    farthest = (depth - 2 * meets)[counted].max()
    return Spine(path, meets, len(path) - 1 + int(farthest))


def hang_from_centre(parent: Ints, paid: Floats, spine: Spine) -> int:
    """Make a centre the only child of the root, and return its neighbour below.

    If the diameter is odd, that neighbour is the other centre.
    """
    middle = (spine.diameter + 1) // 2
    upper = np.array(spine.path[middle:-1])
    parent[upper] = np.r_[ROOT, upper[:-1]]
    paid[upper] = np.roll(paid[upper], 1)
    return spine.path[middle - 1]
