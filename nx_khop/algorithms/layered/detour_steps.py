"""The loops of the LP with a row for each terminal: its flow's detour is limited."""

from typing import NamedTuple

from nx_khop.algorithms.layered.potentials import Potentials, Pricing, index_entries
from nx_khop.algorithms.layered.primal_dual import (
    PHASES,
    WAKE_EVERY,
    Bids,
    Detours,
    Dual,
    Multipliers,
    Primal,
    gather,
    halpern,
    move_flows,
    move_multipliers,
    move_potentials,
    sum_extra_rows,
)
from nx_khop.arrays.compiled import Floats, helper, kernel
from nx_khop.arrays.lanes import exceeds, load, maximum, repeat, store, total
from nx_khop.arrays.lockstep import NO_PART, Turn, claim, finish
from nx_khop.model.layered_graph import LayeredGraph


class PathRows(NamedTuple):
    limit: Floats  # (blocks, LANES) the longest detour of each terminal
    step: Floats  # (blocks, LANES)
    value: Floats  # (blocks, LANES) a reflection may carry a multiplier below 0
    anchor: Floats  # (blocks, LANES)


@helper
def _move_path_rows(
    rows: PathRows, detours: Detours, keep: float, reflect: float
) -> None:
    one, other = detours.activity[0], detours.activity[1]
    for b in range(len(rows.limit)):
        excess = load(one, b) + load(other, b) - load(rows.limit, b)
        store(one, b, 0.0)
        store(other, b, 0.0)
        old = load(rows.value, b)
        new = maximum(old + load(rows.step, b) * excess, 0.0)
        moved = keep * (new + reflect * (new - old)) + (1 - keep) * load(rows.anchor, b)
        store(rows.value, b, moved)
        store(detours.multiplier, b, maximum(moved, 0.0))


@kernel
def iterate_with_detours(
    detours: Detours,
    paths: PathRows,
    primal: Primal,
    dual: Dual,
    bids: Bids,
    rows: Multipliers,
    steps: int,
    turn: Turn,
) -> None:
    """As `iterate`, and apart from it so that most calls need not compile this."""
    phase, part = claim(turn)
    while part != NO_PART:
        step = phase // PHASES
        keep, reflect = halpern(step, steps)
        if phase % PHASES and dual.part[part] < dual.part[part + 1]:
            move_potentials(dual, bids, part, keep, reflect)
            if part == 0:
                move_multipliers(
                    rows, primal, keep, reflect, (step + 1) % WAKE_EVERY == 0
                )
                _move_path_rows(paths, detours, keep, reflect)
        elif not phase % PHASES and primal.part[part] < primal.part[part + 1]:
            move_flows(
                primal, dual, detours, part, keep, reflect, step % WAKE_EVERY == 0
            )
            gather(dual, bids, part)
            sum_extra_rows(rows, part, primal.use, keep, reflect)
        finish(turn)
        phase, part = claim(turn)


@kernel
def sum_rows(
    primal: Primal, detours: Detours, squares: Floats, lengths: Floats
) -> None:
    """For each terminal, the primal steps times the squared detours, and its detour."""
    for c in range(len(primal.use)):
        length = detours.length[c]
        for p in range(primal.start[c], primal.start[c + 1] if length else 0):
            b = detours.block[primal.into[p]]
            is_open = exceeds(load(detours.spare, primal.into[p]), length)
            store(
                squares,
                b,
                load(squares, b) + primal.step[c] * length * length * is_open,
            )
            store(lengths, b, load(lengths, b) + length * load(primal.flow, p))


@kernel
def reduce_with_detours(
    graph: LayeredGraph,
    potentials: Potentials,
    detours: Detours,
    out: Pricing,
    span: tuple[int, int],
) -> None:
    """Price a span of arcs. The detours are those of all arcs."""
    _, start, block, value = potentials
    tail, head, cost = graph.arcs
    for a in range(span[0], span[1]):
        v = head[a]
        length = detours.length[a]
        index_entries(potentials, tail[a], out.at_tail, True)
        rise = repeat(0.0)
        for i in range(start[v], start[v + 1]):
            above = load(value, out.at_tail[block[i]]) + length * load(
                detours.multiplier, detours.block[i]
            )
            rise += maximum(load(value, i) - above, 0.0) * exceeds(
                load(detours.spare, i), length
            )
        index_entries(potentials, tail[a], out.at_tail, False)
        out.reduced[a] = cost[a] - total(rise)
        out.overdraft[graph.vertex[v]] = min(
            out.overdraft[graph.vertex[v]], out.reduced[a]
        )
