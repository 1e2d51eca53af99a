"""Read SteinLib's STP format, and its PACE 2018 dialect."""

import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import networkx as nx

from nx_khop.exceptions import TooLargeError
from nx_khop.readwrite.lines import line_error, numbered_lines
from nx_khop.structure.decomposition import bag_graph, checked_tree

# Nodes that a header may claim beyond those that its file could mention.
SPARE_NODES = 1_000_000

_INTEGER = re.compile(r"[+-]?[0-9]{1,300}")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


class _Reader:
    """Takes the lines of the sections that it knows, and builds the graph last."""

    def __init__(self) -> None:
        self.line = 0
        self.counts: dict[str, tuple[int, int]] = {}  # each with the line that gave it
        self.links: dict[str, list[tuple[int, int, float]]] = {"e": [], "a": []}
        self.terminals: list[int] = []
        self.attributes: dict[str, Any] = {}
        self.positions: dict[int, tuple[float, ...]] = {}
        self.bags: dict[int, frozenset[int]] = {}
        self.bag_edges: list[tuple[int, int]] = []
        self.sections: dict[str, Callable[[str, list[str]], None]] = {
            "comment": self.comment,
            "graph": self.graph,
            "terminals": self.graph,
            "coordinates": self.coordinates,
            "tree decomposition": self.decomposition,
        }

    def fail(self, problem: str) -> nx.NetworkXError:
        return line_error(self.line, problem)

    def fields(self, key: str, words: list[str], count: int) -> list[str]:
        if len(words) != count:
            raise self.fail(f"{key.upper()!r} takes {count} value(s), not {len(words)}")
        return words

    def integer(self, word: str, what: str, least: int, most: float = math.inf) -> int:
        if not _INTEGER.fullmatch(word) or not least <= int(word) <= most:
            limit = (
                f"from {least} to {most}" if most < math.inf else f"of at least {least}"
            )
            raise self.fail(f"{what} must be an integer {limit}, not {word!r}")
        return int(word)

    def number(self, word: str, what: str) -> float:
        if not _NUMBER.fullmatch(word) or math.isinf(float(word)):
            raise self.fail(f"{what} must be a number such as 12 or 1.5, not {word!r}")
        return int(word) if _INTEGER.fullmatch(word) else float(word)

    def node(self, word: str) -> int:
        if "nodes" not in self.counts:
            raise self.fail("a node is named before the line 'Nodes'")
        return self.integer(word, "a node", 1, self.counts["nodes"][0])

    def comment(self, key: str, words: list[str]) -> None:
        if key == "name":
            self.attributes["name"] = " ".join(words).strip('"')

    def graph(self, key: str, words: list[str]) -> None:
        """Root and hop limit may stand in either section, so both read alike."""
        if key in self.links:
            u, v, weight = self.fields(key, words, 3)
            self.links[key].append(
                (self.node(u), self.node(v), self.number(weight, "a weight"))
            )
        elif key in ("t", "tp"):  # the second is a terminal with a prize
            self.terminals.append(self.node(self.fields(key, words, len(key))[0]))
        elif key in ("root", "rootp"):
            self.attributes["root"] = self.node(self.fields(key, words, 1)[0])
        elif key == "hoplimit":
            self.attributes["k"] = self.integer(
                self.fields(key, words, 1)[0], "the hop limit", 0
            )
        elif key in ("nodes", "edges", "arcs", "terminals"):
            if key in self.counts:
                raise self.fail(
                    f"the number of {key} was given in line {self.counts[key][1]}"
                )
            count = self.integer(
                self.fields(key, words, 1)[0], f"the number of {key}", 0
            )
            self.counts[key] = count, self.line
        elif not key.isalpha():
            raise self.fail(f"expected a keyword, not {key!r}")

    def coordinates(self, key: str, words: list[str]) -> None:
        if set(key) == {"d"}:
            v, *place = self.fields(key, words, 1 + len(key))
            self.positions[self.node(v)] = tuple(
                self.number(x, "a coordinate") for x in place
            )

    def decomposition(self, key: str, words: list[str]) -> None:
        if key == "s":
            count = self.integer(self.fields(key, words, 4)[1], "the number of bags", 1)
            self.counts["bags"] = count, self.line
        elif "bags" not in self.counts:
            raise self.fail("a tree decomposition must begin with its line 's td'")
        elif key == "b":
            self.bags[self.bag("".join(words[:1]))] = frozenset(
                map(self.node, words[1:])
            )
        else:
            self.bag_edges.append(
                (self.bag(key), self.bag(self.fields(key, words, 1)[0]))
            )

    def bag(self, word: str) -> int:
        return self.integer(word, "a bag's number", 1, self.counts["bags"][0]) - 1

    def check_counts(self) -> None:
        if "nodes" not in self.counts:
            raise self.fail("the file has no section Graph with a line 'Nodes'")
        found = {
            "edges": len(self.links["e"]),
            "arcs": len(self.links["a"]),
            "terminals": len(self.terminals),
            "bags": len(self.bags),
        }
        if "arcs" not in self.counts:  # some files count their arcs as edges
            found["edges"] += found["arcs"]
        for key, (count, line) in self.counts.items():
            if found.get(key, count) != count:
                raise line_error(
                    line, f"{count} {key} are announced, but {found[key]} follow"
                )
        nodes, line = self.counts["nodes"]
        if nodes > SPARE_NODES + 2 * self.line:
            raise TooLargeError(
                f"line {line}: {nodes:,} nodes are announced in {self.line:,} "
                f"lines; at most {SPARE_NODES:,} may go unmentioned"
            )

    def build(self) -> nx.Graph:
        self.check_counts()
        edges, arcs = self.links["e"], self.links["a"]
        directed = bool(arcs) or ("arcs" in self.counts and not edges)
        links = edges + arcs + [(v, u, w) for u, v, w in edges if directed and u != v]
        pairs = {(u, v) if directed or u < v else (v, u) for u, v, _ in links}
        if len(pairs) < len(links):
            G = nx.MultiDiGraph() if directed else nx.MultiGraph()
        else:
            G = nx.DiGraph() if directed else nx.Graph()
        G.add_nodes_from(range(1, self.counts["nodes"][0] + 1))
        G.add_weighted_edges_from(links)
        nx.set_node_attributes(G, self.positions, "pos")
        G.graph.update(self.attributes, terminals=self.terminals)
        if "bags" in self.counts:
            tree = bag_graph(
                [self.bags[i] for i in range(len(self.bags))], self.bag_edges
            )
            try:
                G.graph["decomposition"] = checked_tree(tree, G, G)
            except ValueError as error:
                raise line_error(self.counts["bags"][1], str(error)) from None
        return G


def _parse(file: IO[Any]) -> nx.Graph:
    reader, section, opened = _Reader(), None, 0
    for reader.line, line in numbered_lines(file):
        key, *words = line.split() or ["c"]
        key = key.lower()
        if section is None:
            if key == "eof":
                return reader.build()
            if key == "section":
                section, opened = " ".join(words).lower(), reader.line
            elif key in ("e", "a", "t", "end") and all(map(_NUMBER.fullmatch, words)):
                raise reader.fail(f"{line!r} stands outside any section")
        elif key == "end" and not words:
            section = None
        elif key == "section" and section != "comment":
            raise reader.fail(f"the section that begins in line {opened} has no END")
        elif key != "c" and section in reader.sections:
            reader.sections[section](key, words)
    missing = "EOF" if section is None else f"the END of the section in line {opened}"
    raise line_error(
        max(reader.line, 1), f"the file ends before {missing}; is it cut short?"
    )


def read_stp(path: str | os.PathLike[str] | IO[Any]) -> nx.Graph:
    """Read a Steiner tree instance in SteinLib's STP format or that of PACE 2018.

    Letter case, line endings, byte-order marks, comments, and unknown keys and
    sections make no difference.

    Parameters
    ----------
    path : file name, or file object in text or binary mode
        Data compressed with gzip is recognised by its content.

    Returns
    -------
    G : NetworkX graph
        Its nodes are 1 to n, with ``pos`` if the file has coordinates, and its edges
        have ``weight``. It is directed if the file has arcs, and a multigraph if it
        has parallel edges. ``G.graph`` has ``terminals`` and, if the file does,
        ``name``, ``root``, ``k`` and ``decomposition``.

    Raises
    ------
    NetworkXError
        If the file is broken or cut short. The message gives the line.
    TooLargeError
        If it announces over a million nodes more than its lines could mention.

    See Also
    --------
    write_stp

    Examples
    --------
    >>> import io
    >>> from nx_khop import read_stp
    >>> text = '''SECTION Graph
    ... Nodes 2
    ... Edges 1
    ... E 1 2 5
    ... END
    ... SECTION Terminals
    ... Terminals 1
    ... T 2
    ... END
    ... EOF'''
    >>> G = read_stp(io.StringIO(text))
    >>> list(G.edges(data="weight")), G.graph["terminals"]
    ([(1, 2, 5)], [2])
    """
    if not isinstance(path, str | os.PathLike):
        if not hasattr(path, "read"):
            raise TypeError(f"path must be a file name or a file object, not {path!r}")
        return _parse(path)
    with Path(path).open("rb") as file:
        return _parse(file)
