"""Interpret the lines in the sections of an STP file.

Each line is checked as far as it can be alone, and an error names its number. A key or
a section that changes the problem and is not kept is noted, so that the reader can
refuse the file.
"""

import math
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import networkx as nx

from nx_khop.exceptions import TooLargeError

NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_INTEGER = re.compile(r"[+-]?[0-9]{1,300}")

_COUNTS = {"nodes", "edges", "arcs", "terminals", "profitablevertices"}

# Sections that describe a picture or a solver's work, and leave the problem alone.
_HARMLESS_SECTIONS = {"coordinates", "drawing", "run", "solution", "solutions"}

# The keys of the section Presolve that do so too.
_HARMLESS_PRESOLVE = {"date", "lower", "time", "upper"}

# The problem whose HopLimit bounds the number of arcs in the tree.
_LIMITS_ALL_ARCS = re.compile(r"hcdst|hop.constrained directed", re.IGNORECASE)

# The keys that have a line for each node.
BY_NODE = {"nw": "node weights", "md": "maximum degrees"}

# The problems whose TP lines are prizes alone.
_COLLECTS_PRIZES = re.compile(r"prize.?collecting|\br?pcs[tp]", re.IGNORECASE)

# The problem whose edges have no weights, and whose T lines are prizes.
_WEIGHS_NODES = re.compile(r"^$|maximum.*weight|mwcs", re.IGNORECASE)

# The counts that may announce each kind of line.
_ANNOUNCED_BY: dict[str, tuple[str, ...]]
_ANNOUNCED_BY = dict.fromkeys(("e", "a", "aa"), ("edges", "arcs"))
_ANNOUNCED_BY |= dict.fromkeys(("t", "tp"), ("terminals",))
_ANNOUNCED_BY |= {"pv": ("profitablevertices",)}

_DATA_KEYS = {*_ANNOUNCED_BY, *_COUNTS, *BY_NODE, "root", "rootp", "hoplimit", "budget"}

MOST_NODES = 5_000_000

Link = tuple[int, int, float]


def line_error(number: int, problem: str) -> nx.NetworkXError:
    return nx.NetworkXError(f"line {number}: {problem}")


class Contents:
    """What a file has said so far, as its lines are taken one by one."""

    def __init__(self) -> None:
        self.line = 0
        self.counts: dict[str, tuple[int, int]] = {}  # each with the line that gave it
        self.edges: list[Link] = []
        self.arcs: list[Link] = []
        self.backward_arcs: list[Link] = []
        self.terminals: list[int] = []
        self.attributes: dict[str, Any] = {}
        self.positions: dict[int, tuple[float, ...]] = {}
        self.node_weights: dict[int, float] = {}
        self.degree_limits: dict[int, int] = {}
        self.in_order: Counter[str] = Counter()  # the lines that name no node, by key
        self.bags: dict[int, frozenset[int]] = {}
        self.bag_edges: list[tuple[int, int]] = []
        self.lacks_weights = False  # as the edges of a maximum-weight subgraph do
        self._problem = ""
        self._compulsory: list[int] = []  # the terminals of T lines
        self._taken: Counter[tuple[str, ...]] = Counter()  # lines, by their counts
        self._keys: Counter[str] = Counter()  # the lines about the problem, by key
        self._lost: dict[str, int] = {}  # what is not kept, and its first line
        self._title = ""  # of the present section, as the file spells it
        self._sections: dict[str, Callable[[str, list[str]], None]] = {
            "comment": self._comment,
            "comments": self._comment,
            "graph": self._statement,
            "terminals": self._statement,
            "profitablevertices": self._statement,
            "nodeweights": self._statement,
            "maximumdegrees": self._statement,
            "coordinates": self._coordinates,
            "presolve": self._presolve,
            "tree decomposition": self._decomposition,
        }

    def begin(self, words: list[str]) -> str | None:
        """Start a section, and return its name, or None if it is in another file."""
        self._title = " ".join(words)
        if len(words) < 3 or words[1].lower() != "from":
            return self._title.lower()
        name = words[0].lower()
        if name == "graph":
            raise self.fail(f"the graph is in the file {words[2]!r}; paste it in here")
        if name not in _HARMLESS_SECTIONS and name not in ("comment", "comments"):
            self._lose(f"the section {self._title}")
        return None

    def take_stray(self, key: str, words: list[str]) -> None:
        """Take a line outside all sections. Only a title or a remark belongs there."""
        line = " ".join([key.capitalize(), *words])
        if key in _DATA_KEYS and words and NUMBER.match(words[0]):
            raise self.fail(f"{line!r} stands outside any section")
        if words and all(map(NUMBER.fullmatch, words)):
            self._lose(f"the key {key.capitalize()} outside any section")

    def required(self) -> list[int]:
        """Return the nodes that each tree must have."""
        collects_prizes = _COLLECTS_PRIZES.search(self._problem)
        return (
            self._compulsory
            if collects_prizes or self.lacks_weights
            else self.terminals
        )

    def take(self, section: str, key: str, words: list[str]) -> None:
        if section in self._sections:
            self._sections[section](key, words)
        elif section not in _HARMLESS_SECTIONS:
            self._lose(f"the section {self._title}")

    @property
    def has_edge_list(self) -> bool:
        return bool(self.edges or self.arcs or self.counts.keys() & {"edges", "arcs"})

    def tallies(self, key: str) -> list[int]:
        """Return what a count may be, given the lines after it; the usual first."""
        arcs = [len(self.arcs), len(self.arcs) + len(self.backward_arcs)]
        if key == "arcs":
            return arcs
        if key == "edges" and "arcs" in self.counts:
            return [len(self.edges)]
        if key == "edges":  # some files count their arcs as edges
            return [len(self.edges) + count for count in arcs]
        if key == "terminals":  # also of kinds that are not kept, and maybe the root
            lines = sum(self._keys[kind] for kind in ("tg", "tl", "tr", "tf"))
            root = self.attributes.get("root")
            unlisted_root = root is not None and root not in self.terminals
            listed = [len(self.terminals), len(self.terminals) + lines]
            return listed + [n + unlisted_root for n in listed]
        if key == "profitablevertices":
            return [self._keys["pv"]]
        return [len(self.bags) if key == "bags" else self.counts[key][0]]

    def lost(self) -> list[str]:
        """Return what may change the problem, and is not kept."""
        lost = [f"{what} (line {line})" for what, line in self._lost.items()]
        if "k" in self.attributes and _LIMITS_ALL_ARCS.search(self._problem):
            lost.append("that HopLimit counts all arcs of the tree, not its depth")
        return lost

    def fail(self, problem: str) -> nx.NetworkXError:
        return line_error(self.line, problem)

    def of_another_problem(self, reason: str) -> nx.NetworkXError:
        name = f" ({self._problem})" if self._problem else ""
        return self.fail(
            f"{reason}, so it states another problem{name}; a Steiner tree in a graph "
            "needs edge weights"
        )

    def _lose(self, what: str) -> None:
        self._lost.setdefault(what, self.line)

    def _fields(self, key: str, words: list[str], *counts: int) -> list[str]:
        if len(words) not in counts:
            allowed = " or ".join(map(str, counts)) + " value(s)"
            raise self.fail(f"{key.upper()!r} takes {allowed}, not {len(words)}")
        return words

    def _integer(self, word: str, what: str, least: int, most: float = math.inf) -> int:
        if not _INTEGER.fullmatch(word) or not least <= int(word) <= most:
            limit = (
                f"from {least} to {most}" if most < math.inf else f"of at least {least}"
            )
            raise self.fail(f"{what} must be an integer {limit}, not {word!r}")
        return int(word)

    def _number(self, word: str, what: str) -> float:
        if not NUMBER.fullmatch(word) or math.isinf(float(word)):
            raise self.fail(f"{what} must be a number such as 12 or 1.5, not {word!r}")
        return int(word) if _INTEGER.fullmatch(word) else float(word)

    def _node(self, word: str) -> int:
        if "nodes" not in self.counts:
            raise self.fail("a node is named before the line 'Nodes'")
        return self._integer(word, "a node", 1, self.counts["nodes"][0])

    def _set(self, values: dict[Any, Any], key: Any, value: Any, what: str) -> None:
        if values.get(key, value) != value:
            self._lose(f"an earlier {what}, which a later one replaces")
        values[key] = value

    def _comment(self, key: str, words: list[str]) -> None:
        if key == "name":
            self.attributes["name"] = " ".join(words).strip('"')
        elif key == "problem":
            self._problem = " ".join(words).strip('"')

    def _statement(self, key: str, words: list[str]) -> None:
        """Take a line about the problem, whichever section a file puts it in."""
        self._keys[key] += 1
        if key in _ANNOUNCED_BY:
            self._check_announced(_ANNOUNCED_BY[key])
        if key in ("e", "a", "aa"):
            self._link(key, words)
        elif key == "t" and self.lacks_weights:
            self._prize("tp", *self._fields(key, words, 2))
        elif key == "t":
            self.terminals.append(self._node(*self._fields(key, words, 1)))
            self._compulsory.append(self.terminals[-1])
        elif key in ("tp", "pv"):
            self._prize(key, *self._fields(key, words, 2))
        elif key == "nw":
            v, word = self._of_a_node(key, words)
            weight = self._number(word, "a node's weight")
            self._set(self.node_weights, v, weight, "weight of a node")
        elif key == "md":
            v, word = self._of_a_node(key, words)
            limit = self._integer(word, "a maximum degree", 0)
            self._set(self.degree_limits, v, limit, "maximum degree of a node")
        elif key in ("root", "rootp"):
            root = self._node(*self._fields(key, words, 1))
            self._set(self.attributes, "root", root, "Root")
        elif key == "hoplimit":
            k = self._integer(self._fields(key, words, 1)[0], "the hop limit", 0)
            self._set(self.attributes, "k", k, "HopLimit")
        elif key == "budget":
            budget = self._number(self._fields(key, words, 1)[0], "the budget")
            self._set(self.attributes, "budget", budget, "Budget")
        elif key in _COUNTS:
            self._count(key, *self._fields(key, words, 1))
        elif not key.isalpha():
            raise self.fail(f"expected a keyword, not {key!r}")
        elif (key, words) != ("obstacles", ["0"]):
            name = key.upper() if len(key) < 3 else key.capitalize()
            self._lose(f"the key {name} in the section {self._title}")

    def _check_announced(self, keys: tuple[str, ...]) -> None:
        self._taken[keys] += 1
        counts = [self.counts[key][0] for key in keys if key in self.counts]
        if counts and self._taken[keys] > sum(counts):
            raise self.fail(f"{sum(counts)} {keys[0]} are announced, but more follow")

    def _link(self, key: str, words: list[str]) -> None:
        if not self.edges and not self.arcs:
            self.lacks_weights = len(words) == 2
        if self.lacks_weights:
            if not _WEIGHS_NODES.search(self._problem):
                raise self.of_another_problem("the file's first edge has no weight")
            words = [*self._fields(key, words, 2), "0"]
        words = self._fields(key, words, *([3] if key == "e" else [3, 4]))
        u, v = self._node(words[0]), self._node(words[1])
        links = self.edges if key == "e" else self.arcs
        links.append((u, v, self._number(words[2], "a weight")))
        if len(words) == 4:
            self.backward_arcs.append((v, u, self._number(words[3], "a weight")))

    def _prize(self, key: str, node: str, prize: str) -> None:
        v = self._node(node)
        prizes = self.attributes.setdefault("prizes", {})
        self._set(prizes, v, self._number(prize, "a prize"), "prize of a node")
        if key == "tp":
            self.terminals.append(v)

    def _of_a_node(self, key: str, words: list[str]) -> tuple[int, str]:
        """Return a line's node and value. One without a node is about the next."""
        *node, value = self._fields(key, words, 1, 2)
        if node:
            return self._node(*node), value
        self.in_order[key] += 1
        if self.in_order[key] > self.counts.get("nodes", (math.inf,))[0]:
            raise self.fail(f"there are more {BY_NODE[key]} than nodes")
        return self._node(str(self.in_order[key])), value

    def _count(self, key: str, word: str) -> None:
        what = f"the number of {key}"
        if key in self.counts:
            raise self.fail(f"{what} was given in line {self.counts[key][1]}")
        count = self._integer(word, what, 0)
        if key == "nodes" and count > MOST_NODES:
            raise TooLargeError(
                f"line {self.line}: {count:,} nodes are announced, but at most "
                f"{MOST_NODES:,} can be read"
            )
        self.counts[key] = count, self.line

    def _coordinates(self, key: str, words: list[str]) -> None:
        if set(key) == {"d"}:
            v, *place = self._fields(key, words, 1 + len(key))
            self.positions[self._node(v)] = tuple(
                self._number(x, "a coordinate") for x in place
            )
        elif key in _DATA_KEYS:
            self._statement(key, words)

    def _presolve(self, key: str, words: list[str]) -> None:
        if key not in _HARMLESS_PRESOLVE and (key, words) != ("fixed", ["0"]):
            self._lose(f"the section {self._title}")

    def _decomposition(self, key: str, words: list[str]) -> None:
        if key == "s":
            word = self._fields(key, words, 4)[1]
            count = self._integer(word, "the number of bags", 1)
            self.counts["bags"] = count, self.line
        elif "bags" not in self.counts:
            raise self.fail("a tree decomposition must begin with its line 's td'")
        elif key == "b":
            bag = frozenset(map(self._node, words[1:]))
            self.bags[self._bag("".join(words[:1]))] = bag
        else:
            other = self._fields(key, words, 1)[0]
            self.bag_edges.append((self._bag(key), self._bag(other)))

    def _bag(self, word: str) -> int:
        return self._integer(word, "a bag's number", 1, self.counts["bags"][0]) - 1
