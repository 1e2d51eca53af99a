"""The two methods that take any instance, each as a list of stages.

The *plain* problem is the same without the hop limit. `Outlook` says what each
condition means.
"""

import math

import numpy as np

from nx_khop.algorithms.cells.refinement import refine_cells
from nx_khop.algorithms.closed_forms import settle_star
from nx_khop.algorithms.general.outlook import Outlook
from nx_khop.algorithms.layered.lifting import lifted, plain_prices
from nx_khop.algorithms.layered.rounding import rounded
from nx_khop.algorithms.layered.rounds import ascend, ascend_and_improve
from nx_khop.algorithms.layered.search import Search
from nx_khop.algorithms.layered.subproblem import Subproblem
from nx_khop.algorithms.layered.unrolling import flat, unroll
from nx_khop.algorithms.local_search.improver import Improver
from nx_khop.algorithms.local_search.starts import (
    coarse_tree,
    fair_tree,
    first_bound,
    first_tree,
)
from nx_khop.algorithms.plain import follow
from nx_khop.algorithms.record import Record
from nx_khop.algorithms.stages import Stage, run_stages
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.model.tree import star_of, tree_of
from nx_khop.run.progress import logger

# Arcs up to which the exact layered graph is the quickest way to a good bound, in
# branch and bound and in the heuristic.
SMALL_GRAPH = 4_000_000
HEURISTIC_GRAPH = 1_500_000

# The graphs of cells from which the heuristic takes trees and bounds.
HEURISTIC_CELL_GRAPHS = 2

# The most arcs that dual ascent scans for a cheap bound.
CHEAP_ASCENT = 2e8

# The heuristic's local search, in seconds of a typical machine for each node of the
# tree, and at the most.
HEURISTIC_SECONDS = 1e-3
HEURISTIC_MOST_SECONDS = 0.25

# The most without a list of links, where the trees before it are further off.
UNLISTED_MOST_SECONDS = 1.5

# Where links are edges it takes so many times as long, as each attempt grows a tree.
EDGE_EFFORT = 5

# In a graph so large that this is more, it takes so many seconds for each node.
LARGE_SECONDS = 2e-5


def branch_and_bound(record: Record) -> None:
    """Prove a tree optimal, or improve tree and bound until the time is up."""
    stages = [
        Stage(_first_answer),
        Stage(_coarse_tree, Outlook.links_are_slow_to_list),
        Stage(_fair_tree, Outlook.annealing_is_quicker_than_the_lp),
        Stage(_plain_tree, Outlook.plain_is_of_use),
        Stage(_search_plain, Outlook.plain_tree_fits),
        Stage(_search_plain, Outlook.plain_tree_may_come_to_fit, share=0.5),
        Stage(_ascend_plain, Outlook.plain_is_only_a_bound),
        Stage(_follow_plain_tree, Outlook.plain_tree_can_guide_a_slow_lp),
        Stage(_fair_tree, Outlook.links_are_worth_the_wait),
        Stage(_bound_plain, Outlook.plain_lp_may_beat_the_cells),
        Stage(_anneal_on_a_sample, Outlook.cells_are_slow_to_beat_the_bound),
        Stage(_refine_cells, Outlook.cells_come_first),
        Stage(_search_exact, Outlook.exact_graph_fits),
        Stage(_search_plain, Outlook.plain_may_still_prove_more, share=0.5),
        Stage(_improve_to_the_end, lambda run: run.record.wants_trees),
    ]
    run_stages(stages, record, Outlook(record, SMALL_GRAPH))


def _quick_stages() -> list[Stage[Outlook]]:
    return [
        Stage(_first_answer),
        Stage(_coarse_tree, Outlook.links_are_slow_to_list),
        Stage(_fair_tree, Outlook.links_are_quick_to_list),
        Stage(_plain_tree, Outlook.plain_is_of_use),
        Stage(_round_plain, Outlook.plain_is_open),
        Stage(_follow_plain_tree, Outlook.plain_tree_can_guide),
        Stage(_fair_tree, Outlook.links_are_worth_the_wait),
        Stage(_fair_tree, Outlook.tree_is_too_large_for_sites),
    ]


def good_tree(record: Record) -> None:
    """The heuristic's first stages, but for those that are mainly for the bound."""
    stages = [stage for stage in _quick_stages() if stage.run is not _round_plain]
    run_stages(stages, record, Outlook(record, HEURISTIC_GRAPH))


def heuristic(record: Record) -> None:
    """A good tree and a bound, from an amount of work that grows with the graph."""
    stages = [
        *_quick_stages(),
        Stage(_round_exact, Outlook.exact_graph_is_small),
        Stage(_round_cells, Outlook.few_cells_will_do),
        Stage(_improve_briefly, Outlook.has_limit),
    ]
    run_stages(stages, record, Outlook(record, HEURISTIC_GRAPH))


def general_seconds(instance: Instance) -> float:
    """A guess at the time of branch and bound, fitted to measured runs."""
    size = math.sqrt(instance.links.pairs)
    count = len(instance.terminals)
    k = instance.layers
    arcs = len(instance.links.arcs.cost)
    if instance.unlimited:
        return 2e-3 + 1e-5 * arcs * math.sqrt(count)
    if not instance.closure:
        least, greatest = instance.depth_window
        copies = float(np.clip(greatest - least + 1, 0, k).mean())
        return 2e-3 + 5e-7 * min(arcs, 8 * size) * copies * (count + 10)
    if not instance.links.listable:
        return math.inf
    return 2e-3 + size * k * (1e-6 * count + 1e-7 * size) * (1 + size / 1000)


def _first_answer(run: Outlook) -> None:
    if not len(run.instance.terminals):
        run.record.offer(star_of(run.instance))
    elif not settle_star(run.record):
        first_tree(run.record)
        first_bound(run.record)


def _coarse_tree(run: Outlook) -> None:
    coarse_tree(run.record)


def _fair_tree(run: Outlook) -> None:
    fair_tree(run.record)


def _plain_tree(run: Outlook) -> None:
    """A tree for the plain problem, and a good one if it could fit or guide."""
    plain = run.plain
    instance = plain.instance
    if instance.spanning and instance.links.symmetric and instance.hub_costs is None:
        tree = tree_of(instance, run.instance.links.spanning_tree)
        plain.settle(tree, tree.cost)
        return
    first_tree(plain)
    if run.limit_may_not_bind() or run.plain_tree_can_guide():
        fair_tree(plain)


def _search_plain(run: Outlook) -> None:
    improver = Improver(run.plain)
    Search[Subproblem](improver).run(
        ascend_and_improve(improver, flat(run.plain.instance))
    )


def _ascend_plain(run: Outlook) -> None:
    ascend(run.plain, flat(run.plain.instance), CHEAP_ASCENT)


def _bound_plain(run: Outlook) -> None:
    plain_prices(run.record, run.plain)


def _round_plain(run: Outlook) -> None:
    _ascend_and_round(run.plain, flat(run.plain.instance))


def _follow_plain_tree(run: Outlook) -> None:
    follow(run.record, run.plain.tree)


def _anneal_on_a_sample(run: Outlook) -> None:
    run.improver.attempt()


def _round_cells(run: Outlook) -> None:
    most_arcs = min(HEURISTIC_GRAPH, run.arcs_in_memory)
    refine_cells(run.record, run.improver, most_arcs, most_graphs=HEURISTIC_CELL_GRAPHS)


def _refine_cells(run: Outlook) -> None:
    fine = run.cells_are_slow_to_beat_the_bound()
    refine_cells(run.record, run.improver, run.arcs_in_memory, fine)


def _search_exact(run: Outlook) -> None:
    root = ascend_and_improve(run.improver, unroll(run.instance, run.record.resources))
    prices = (
        plain_prices(run.record, run.plain) if run.plain_lp_may_be_ahead() else None
    )
    if prices and not run.instance.centres:  # else its arcs point away from another top
        root.borrow(lifted(prices, run.instance, root.graph))
    Search[Subproblem](run.improver).run(root)


def _round_exact(run: Outlook) -> None:
    _ascend_and_round(run.record, unroll(run.instance, run.record.resources))


def _ascend_and_round(record: Record, graph: LayeredGraph) -> None:
    root = ascend(record, graph, CHEAP_ASCENT)
    if not record.finished:
        root.renew(root.price(math.inf, record.resources), math.inf, record.resources)
        Improver(record).submit(rounded(root, record))


def _improve_to_the_end(run: Outlook) -> None:
    logger.info("no better bound fits in memory; improving the tree")
    run.improver.persist()


def _improve_briefly(run: Outlook) -> None:
    run.improver.work(brief_seconds(run.record))


def brief_seconds(record: Record) -> float:
    """The nominal time of the heuristic's local search."""
    instance = record.instance
    seconds = HEURISTIC_SECONDS * np.count_nonzero(record.tree.depth > 0)
    most = HEURISTIC_MOST_SECONDS if instance.links.listable else UNLISTED_MOST_SECONDS
    if not instance.closure:
        seconds *= EDGE_EFFORT
        most *= EDGE_EFFORT
    return float(min(seconds, max(most, LARGE_SECONDS * instance.size)))
