"""What a public function states, and the steps in which its kind differs."""

from abc import ABC, abstractmethod
from typing import ClassVar

import networkx as nx

from nx_khop.algorithms.record import Record
from nx_khop.convert.building import Origin
from nx_khop.convert.options import Options
from nx_khop.model.instance import Instance
from nx_khop.model.solution import Solution
from nx_khop.pipeline.running import Run


class Problem(ABC):
    """Its constructor checks the arguments that need no graph. It is solved once."""

    methods: ClassVar[tuple[str, ...]]

    # These are known once the graph is read.
    instance: Instance
    origin: Origin

    @abstractmethod
    def read(self, run: Run) -> Record:
        """Check the graph and the rules, and return the record of the search."""

    @abstractmethod
    def search(self, record: Record, method: str) -> Solution:
        """Reduce the instance, and run one method."""

    @abstractmethod
    def result(self, solution: Solution) -> nx.Graph:
        """Check the solution, and build the user's graph of it."""

    @abstractmethod
    def shortfall(self, T: nx.Graph, options: Options) -> str | None:
        """The warning for a result that is not what the options asked for."""

    def so_far(self, record: Record, method: str) -> Solution | None:
        """What a search that is still at work has found."""
        return so_far(record, method)


def so_far(record: Record, method: str) -> Solution | None:
    return record.solution(method) if record.has_tree else None


def wants_proof(T: nx.Graph, options: Options) -> bool:
    return options.method != "heuristic" and not T.graph["optimal"]


def unproven(limit: str, state: str, gap: float) -> str:
    return (
        f"the tree for {limit} is not proven optimal within the time and memory "
        f"limits: {state}, a gap of {gap:.3%}"
    )


def cost_shortfall(T: nx.Graph, options: Options, limit: str) -> str | None:
    """The warning for a tree whose gap is a share of its cost."""
    cost = T.graph["cost"]
    bound = T.graph["lower_bound"]
    if not wants_proof(T, options) or cost - bound <= options.gap * cost:
        return None
    state = f"its cost is {cost:.10g} and the lower bound {bound:.10g}"
    return unproven(limit, state, (cost - bound) / cost)
