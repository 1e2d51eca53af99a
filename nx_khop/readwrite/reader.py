"""Read SteinLib's STP format, and its PACE 2018 dialect.

This module splits the text into sections, checks the announced counts, and builds the
graph. `sections` says what each line means.
"""

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import networkx as nx

from nx_khop.convert.arguments import check_flag
from nx_khop.readwrite.sections import BY_NODE, Contents, line_error
from nx_khop.structure.decomposition import bag_graph, checked_tree

# The most bytes of text, and the most characters in one line.
MOST_BYTES = 256 * 10**6
LONGEST_LINE = 2**22

_GZIP = b"\x1f\x8b"

# A comment runs to the end of the line, unless its sign stands in a quoted name.
_CONTENT = re.compile(r'(?:"[^"]*"|[^#])*')

# A key that a colon or an equals sign parts from its value.
_PUNCTUATED = re.compile(r"^([A-Za-z]+)\s*[:=]")


def _lines(file: IO[Any], encoding: str) -> Iterator[str]:
    """Yield the content of each line, without comments and outer blanks."""
    data = file.read(MOST_BYTES + 1)
    if data[:2] == _GZIP:
        try:
            data = gzip.open(io.BytesIO(data)).read(MOST_BYTES + 1)  # noqa: SIM115
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise nx.NetworkXError(f"the compressed data is damaged: {error}") from None
    if len(data) > MOST_BYTES:
        raise nx.NetworkXError("the file is too large: it has over 256 MB of text")
    if isinstance(data, str):
        data, encoding = data.encode(errors="replace"), "utf-8"
    text = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")
    for number, line in enumerate(text, 1):
        if len(line) > LONGEST_LINE:
            raise line_error(number, f"it is longer than {LONGEST_LINE:,} characters")
        if "#" in line and (content := _CONTENT.match(line)):
            line = content.group()
        yield line.strip().strip("\ufeff\x1a").strip()


def _parse(file: IO[Any], encoding: str) -> Contents:
    contents = Contents()
    section = None
    opened = 0
    may_end = False  # a section from another file needs no END, but may have one
    for contents.line, line in enumerate(_lines(file, encoding), 1):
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
        elif key == "section":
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
        else:
            contents.take_stray(key, words)
    if not opened:
        raise line_error(
            1,
            f"no SECTION follows, if the text is read with encoding={encoding!r}; is "
            "it an STP file, and is that its encoding?",
        )
    missing = "EOF" if section is None else f"the END of the section in line {opened}"
    raise line_error(contents.line, f"the file ends before {missing}; is it cut short?")


def _check_counts(contents: Contents) -> None:
    counts = contents.counts
    if "nodes" not in counts:
        raise contents.fail("the file has no section Graph with a line 'Nodes'")
    if contents.positions and not contents.has_edge_list:
        raise contents.of_another_problem("the file has points but no edges")
    if contents.lacks_weights and "prizes" not in contents.attributes:
        raise contents.of_another_problem(
            "the file has neither edge weights nor prizes"
        )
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
    G.graph.update(contents.attributes, terminals=contents.required())
    if "bags" in contents.counts:
        bags = [contents.bags[i] for i in range(len(contents.bags))]
        tree = bag_graph(bags, contents.bag_edges)
        try:
            G.graph["decomposition"] = checked_tree(tree, G, G)
        except ValueError as error:
            raise line_error(contents.counts["bags"][1], str(error)) from None
    return G


def _read(file: IO[Any], encoding: str, strict: bool) -> nx.Graph:
    contents = _parse(file, encoding)
    _check_counts(contents)
    if strict and (lost := contents.lost()):
        raise nx.NetworkXError(
            "the graph would not state the file's problem, since this is not kept: "
            f"{'; '.join(lost)}. Pass strict=False to read the rest"
        )
    return _build(contents)


def read_stp(
    path: str | os.PathLike[str] | IO[Any],
    *,
    encoding: str = "utf-8-sig",
    strict: bool = True,
) -> nx.Graph:
    """Read a Steiner tree instance in SteinLib's STP format or that of PACE 2018.

    Letter case, line endings and comments make no difference.

    Parameters
    ----------
    path : file name, or file object in text or binary mode
        Data compressed with gzip is recognised by its content.
    encoding : str, optional (default "utf-8-sig")
        That of the bytes. Keywords and numbers are ASCII, so a file in another code
        page still reads, and only its name is garbled. UTF-16 must be named.
    strict : bool, optional (default True)
        If False, pass over what changes the problem and is not kept.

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
        If the file is broken or cut short, has neither edge weights nor prizes, or has
        a key or a section that changes the problem and is not kept. The message gives
        the line. Also if it has over 256 MB of text.
    TooLargeError
        If it announces over 5 million nodes.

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
    strict = check_flag(strict, "strict")
    if not isinstance(path, str | os.PathLike):
        if not hasattr(path, "read"):
            raise TypeError(f"path must be a file name or a file object, not {path!r}")
        return _read(path, encoding, strict)
    with Path(path).open("rb") as file:
        return _read(file, encoding, strict)
