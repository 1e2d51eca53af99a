"""Read SteinLib's STP format, and its PACE 2018 dialect."""

import os
import re
from pathlib import Path
from typing import IO, Any

import networkx as nx

from nx_khop.exceptions import TooLargeError, warn
from nx_khop.readwrite.lines import line_error, numbered_lines
from nx_khop.readwrite.sections import BY_NODE, NUMBER, Contents
from nx_khop.structure.decomposition import bag_graph, checked_tree

# Nodes that a header may claim beyond those that its file could mention.
SPARE_NODES = 1_000_000

# With numbers after them and no section around them, these show a broken file.
_DATA_KEYS = {"e", "a", "t", "tp", "pv", "nw", "md", "root", "hoplimit", "budget"}

# A key that a colon or an equals sign parts from its value.
_PUNCTUATED = re.compile(r"^([A-Za-z]+)\s*[:=]")


def _parse(file: IO[Any]) -> Contents:
    contents = Contents()
    section = None
    opened = 0
    may_end = False  # a section from another file needs no END, but may have one
    for contents.line, line in numbered_lines(file):
        if ":" in line or "=" in line:
            line = _PUNCTUATED.sub(r"\1 ", line)
        key, *words = line.split() or ["c"]
        key = key.lower()
        if key == "c":
            continue
        if key == "end" and not words:
            if section is None and not may_end:
                raise contents.fail(f"{line!r} stands outside any section")
            section = None
            may_end = False
        elif key == "section" and not contents.is_comment(section):
            if section is not None:
                raise contents.fail(
                    f"the section that begins in line {opened} has no END"
                )
            section = contents.begin(words)
            opened = contents.line
            may_end = section is None
        elif section is not None:
            contents.take(section, key, words)
        elif key == "eof":
            return contents
        elif key in _DATA_KEYS and all(map(NUMBER.fullmatch, words)):
            raise contents.fail(f"{line!r} stands outside any section")
    missing = "EOF" if section is None else f"the END of the section in line {opened}"
    raise line_error(
        max(contents.line, 1), f"the file ends before {missing}; is it cut short?"
    )


def _check_counts(contents: Contents) -> None:
    counts = contents.counts
    if "nodes" not in counts:
        raise contents.fail("the file has no section Graph with a line 'Nodes'")
    if contents.positions and not contents.has_edge_list:
        raise contents.of_another_problem("the file has points but no edges")
    for key, (count, line) in counts.items():
        if count not in (found := contents.tallies(key)):
            raise line_error(
                line, f"{count} {key} are announced, but {found[0]} follow"
            )
    nodes, line = counts["nodes"]
    for key, count in contents.in_order.items():
        if count < nodes:
            raise line_error(
                line, f"{nodes} nodes are announced, but {count} {BY_NODE[key]} follow"
            )
    if nodes > SPARE_NODES + 2 * contents.line:
        raise TooLargeError(
            f"line {line}: {nodes:,} nodes are announced in {contents.line:,} "
            f"lines; at most {SPARE_NODES:,} may go unmentioned"
        )


def _build(contents: Contents) -> nx.Graph:
    edges = contents.edges
    arcs = contents.arcs + contents.backward_arcs
    directed = bool(arcs) or ("arcs" in contents.counts and not edges)
    links = edges + arcs + [(v, u, w) for u, v, w in edges if directed and u != v]
    pairs = {(u, v) if directed or u < v else (v, u) for u, v, _ in links}
    if len(pairs) < len(links):
        G = nx.MultiDiGraph() if directed else nx.MultiGraph()
    else:
        G = nx.DiGraph() if directed else nx.Graph()
    G.add_nodes_from(range(1, contents.counts["nodes"][0] + 1))
    G.add_weighted_edges_from(links)
    nx.set_node_attributes(G, contents.positions, "pos")
    nx.set_node_attributes(G, contents.node_weights, "weight")
    nx.set_node_attributes(G, contents.degree_limits, "degree_limit")
    G.graph.update(contents.attributes, terminals=contents.terminals)
    if "bags" in contents.counts:
        bags = [contents.bags[i] for i in range(len(contents.bags))]
        tree = bag_graph(bags, contents.bag_edges)
        try:
            G.graph["decomposition"] = checked_tree(tree, G, G)
        except ValueError as error:
            raise line_error(contents.counts["bags"][1], str(error)) from None
    return G


def _read(file: IO[Any]) -> nx.Graph:
    contents = _parse(file)
    _check_counts(contents)
    G = _build(contents)
    if lost := contents.lost():
        warn(
            "the graph may not state the file's problem, since this is not kept: "
            + "; ".join(lost)
        )
    return G


def read_stp(path: str | os.PathLike[str] | IO[Any]) -> nx.Graph:
    """Read a Steiner tree instance in SteinLib's STP format or that of PACE 2018.

    Letter case, line endings, byte-order marks and comments make no difference. Text
    that is no Unicode is read as Windows-1252; for another code page, pass a file
    object that was opened with it.

    Parameters
    ----------
    path : file name, or file object in text or binary mode
        Data compressed with gzip is recognised by its content.

    Returns
    -------
    G : NetworkX graph
        Its nodes are 1 to n, with ``pos``, ``weight`` and ``degree_limit`` if the file
        gives them, and its edges have ``weight``. It is directed if the file has arcs,
        and a multigraph if it has parallel edges. ``G.graph`` has ``terminals`` and, if
        the file does, ``name``, ``root``, ``k``, ``prizes`` (a dict by node),
        ``budget`` and ``decomposition``.

    Raises
    ------
    NetworkXError
        If the file is broken or cut short, or is of a problem without edge weights.
        The message gives the line.
    TooLargeError
        If it announces over a million nodes more than its lines could mention.

    Warns
    -----
    UserWarning
        If a key or a section that may change the problem is not kept.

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
        return _read(path)
    with Path(path).open("rb") as file:
        return _read(file)
