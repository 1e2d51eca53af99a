"""The optional arguments that the tree functions share, and the rules among them.

An option is declared once here. A test holds each public signature and docstring to
this list.
"""

import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import networkx as nx

from nx_khop.convert import arguments
from nx_khop.convert.nodes import Nodes
from nx_khop.convert.rule import Rule
from nx_khop.convert.weights import Weight
from nx_khop.rules.capacity import Capacity
from nx_khop.rules.degree_limit import DegreeLimit
from nx_khop.rules.existing import Existing
from nx_khop.rules.groups import Groups
from nx_khop.rules.hop_limits import HopLimits
from nx_khop.rules.hubs import HubCosts, Hubs
from nx_khop.rules.length_limit import LengthLimit
from nx_khop.rules.start import Start
from nx_khop.run.resources import DEFAULT_MEMORY_LIMIT

# A number, the name of a node attribute, or a mapping by node.
HubCost = Hashable | Mapping[Any, Any]

# One number for all nodes, or a mapping by terminal.
LengthLimits = float | Mapping[Any, float | None] | None

# A number, the name of a node attribute, or a mapping by node.
DegreeLimits = Hashable | Mapping[Any, int | None]

# Collections of nodes, in a list or by name.
NodeGroups = Iterable[Iterable[Hashable]] | Mapping[Any, Iterable[Hashable]]

# A graph, or pairs of nodes.
GivenLinks: TypeAlias = nx.Graph | Iterable[Sequence[Any]]

# A planner's rules, and the options that state each.
RULES: dict[Callable[..., Rule], tuple[str, ...]] = {
    Hubs: ("hubs",),
    HubCosts: ("hub_cost",),
    HopLimits: ("hop_limits",),
    LengthLimit: ("length_limit", "length"),
    DegreeLimit: ("degree_limit",),
    Capacity: ("capacity", "demand"),
    Existing: ("existing",),  # it overrides the costs above, and the rest build on it
    Groups: ("groups",),
    Start: ("start",),
}
RULE_OPTIONS = tuple(chain.from_iterable(RULES.values()))
ROOTLESS_RULES = ("degree_limit",)  # they mean the same from any root


class Options(NamedTuple):
    """The options of one call. A public signature repeats them for its readers."""

    method: str = "auto"
    weight: Weight = "weight"
    closure: bool = True
    hubs: Nodes | None = None
    hub_cost: HubCost = 0
    hop_limits: Mapping[Any, int | None] | None = None
    length_limit: LengthLimits = None
    length: Weight = None
    degree_limit: DegreeLimits = None
    capacity: float | None = None
    demand: HubCost = 1
    groups: NodeGroups | None = None
    existing: GivenLinks | None = None
    start: GivenLinks | None = None
    time_limit: float | None = 60.0
    gap: float = 0.0
    seed: Any = 0
    decomposition: Any = None
    progress: bool = False
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> "Options":
        """Return the options among a function's arguments, as ``locals()`` has them."""
        return cls(**{name: given[name] for name in cls._fields if name in given})

    @classmethod
    def exactly(cls, given: Mapping[str, Any]) -> "Options":
        """Return the options in ``**kwargs``, and raise if that holds anything else."""
        if unknown := sorted(set(given) - set(cls._fields)):
            raise TypeError(
                f"unknown option {unknown[0]!r}; allowed are {', '.join(cls._fields)}"
            )
        return cls(**given)

    def checked(self, methods: tuple[str, ...]) -> "Options":
        """Return the options, checked as far as they can be without the graph."""
        return self._replace(
            method=arguments.check_choice(self.method, "method", methods),
            closure=arguments.check_flag(self.closure, "closure"),
            time_limit=arguments.check_time_limit(self.time_limit),
            gap=arguments.check_number(self.gap, "gap", most=1),
            seed=arguments.check_seed(self.seed),
            memory_limit=arguments.check_memory_limit(self.memory_limit),
        )

    def given_rules(self) -> list[str]:
        """Return the names of the rules' options that differ from their defaults."""
        return [name for name in RULE_OPTIONS if not self._has_default(name)]

    def _has_default(self, name: str) -> bool:
        value = getattr(self, name)
        is_number = isinstance(value, numbers.Number) and not isinstance(value, bool)
        return (is_number or value is None) and value == self._field_defaults[name]

    def rules(self, G: nx.Graph) -> list[Rule]:
        return [
            rule(G, *(getattr(self, name) for name in names))
            for rule, names in RULES.items()
            if not all(map(self._has_default, names))
        ]

    def portable(self) -> "Options":
        """Return the options for a worker, without those that name nodes or edges."""
        defaults = {name: self._field_defaults[name] for name in RULE_OPTIONS}
        return self._replace(weight=None, decomposition=None, **defaults)
