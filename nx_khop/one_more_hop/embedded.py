"""Solve the k-hop problem exactly in an embedding of the metric.

The paper's theorems use the treewidth program. Where its tables do not fit, branch and
bound takes over, unless the user has asked for the program by name.
"""

from nx_khop.arrays.compiled import Ints
from nx_khop.dynamic.shape import MOST_WIDTH, Shape
from nx_khop.dynamic.treewidth import treewidth_runner
from nx_khop.exceptions import TooLargeError
from nx_khop.model.dominance import with_limit
from nx_khop.model.instance import Instance
from nx_khop.model.links import Links
from nx_khop.model.state import SearchState, Solution
from nx_khop.presolve.closed_forms import settle_star
from nx_khop.run.progress import logger
from nx_khop.run.resources import OutOfTime, Resources
from nx_khop.solver.methods import run_method
from nx_khop.structure.decomposition import Decomposition, find_decomposition
from nx_khop.structure.embeddings import Embedding
from nx_khop.structure.minimal import minimal_edges

INNER_METHODS = "auto", "treewidth", "branch_and_bound"

# The share of the time left that one stage may take.
STAGE = 0.4

# Several embeddings may follow, so the LP prunes tables that would take longer.
ALONE_SECONDS = 0.5


def thinned(embedding: Embedding, size: int, resources: Resources) -> Embedding:
    """Return an embedding without the edges that are paths of others.

    Its decomposition is the narrower of its own and a fresh one.
    """
    own = embedding.decomposition
    edges = minimal_edges(embedding.arcs, size, resources, 2 * MOST_WIDTH)
    if edges is None:
        return embedding
    pairs = edges.pairs()
    fresh = find_decomposition(pairs, size, resources, own.width - 1)
    return Embedding(edges.both_ways(), fresh or own)


def solve_embedded(
    outer: SearchState, H: Embedding, size: int, terminals: Ints, method: str
) -> Solution:
    """Return the optimum in H, or branch and bound's best tree when the time is up."""
    links = Links(H.arcs, size, symmetric=True, closure=True)
    instance = with_limit(Instance(links, terminals, 0), outer.instance.k)
    state = SearchState(instance, outer.resources, outer.rng)
    if method == "treewidth":
        return _solve_by_program(state, H.decomposition)
    if method == "auto":
        try:
            with state.within(STAGE):
                return _solve_by_program(state, H.decomposition)
        except (OutOfTime, TooLargeError) as reason:
            logger.info("the embedding goes to branch and bound: %r", reason)
    return run_method(state, "branch_and_bound")


def _solve_by_program(state: SearchState, decomposition: Decomposition) -> Solution:
    is_pruned = False
    if not settle_star(state):
        if decomposition.width > MOST_WIDTH:
            raise TooLargeError(
                f"the embedding has width {decomposition.width}, and the program takes "
                f"at most {MOST_WIDTH}; raise epsilon, or use inner_method='auto'"
            )
        shape = Shape(state.instance, state.resources, decomposition)
        is_pruned = treewidth_runner(state, shape).run(ALONE_SECONDS)
    return state.solution("treewidth", is_pruned)
