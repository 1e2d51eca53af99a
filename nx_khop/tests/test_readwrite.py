"""STP files, as they are written and as people save them."""

import gzip
import io
from pathlib import Path

import networkx as nx
import pytest

from nx_khop import TooLargeError, khop_steiner_tree, read_stp, write_stp
from nx_khop.tests.reference import CLASSES

SAMPLE = Path(__file__).with_name("sample.stp")
TEXT = SAMPLE.read_text("utf-8")


def check_sample(G):
    assert list(G.edges(data="weight")) == [
        (1, 2, 3),
        (1, 4, 10),
        (2, 3, 1.5),
        (3, 4, 2),
    ]
    assert [G.graph[key] for key in ("terminals", "root", "k")] == [[3, 4], 1, 2]
    assert G.nodes[4]["pos"] == (0, -2)
    assert list(G.graph["decomposition"].edges) == [({1, 2, 3}, {1, 3, 4})]


@pytest.mark.parametrize(
    "content",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(
            TEXT.replace("\n", end).encode()
            for end in ("\r\n", "\r", " \t\n\n", " # note\n")
        ),
        TEXT.upper().encode(),
        TEXT.lower().replace(" ", "\t").rstrip().encode(),
        TEXT.replace("EOF", "SECTION Presolve\nE 9 9 x\nEND\nEOF").encode(),
        gzip.compress(TEXT.encode()),
    ],
    ids=lambda content: str(len(content)),
)
def test_every_way_of_saving_reads_the_same(content):
    check_sample(read_stp(io.BytesIO(content)))


def test_what_is_read_can_be_solved_and_written_back():
    G, file = read_stp(SAMPLE), io.StringIO()
    instance = G, *(G.graph[key] for key in ("terminals", "root", "k"))
    assert (
        khop_steiner_tree(
            *instance, "treewidth", decomposition=G.graph["decomposition"]
        ).graph["cost"]
        == 6.5
    )
    write_stp(G, file, G.graph["terminals"], G.graph["root"])
    assert file.getvalue() == TEXT


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("name", ["a.stp", "a.stp.gz"])
def test_each_graph_class_survives_a_round_trip(tmp_path, kind, name):
    G = kind()
    G.add_weighted_edges_from([("a", "b", 0.1 + 0.2), ("a", "b", 7), ("b", "c", 1e-30)])
    write_stp(G, tmp_path / name, ["c"], "a")
    H = read_stp(str(tmp_path / name))
    assert type(H) is kind
    assert list(H.edges(data=True)) == list(
        nx.convert_node_labels_to_integers(G, 1).edges(data=True)
    )


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("E 2 3 1.5", "E 2 3 1,5", 13),
        ("E 2 3 1.5", "E 2 3", 13),
        ("E 2 3", "E 2 5", 13),
        ("E 2 3 1.5\n", "", 9),
        ("T 4", "T x", 21),
        ("E 3 4 2\nEND", "E 3 4 2", 16),
        ("b 2 1 3 4", "b 2 1 3", 32),
    ],
)
def test_a_broken_file_is_refused_with_its_line(old, new, line):
    with pytest.raises(nx.NetworkXError, match=f"line {line}:"):
        read_stp(io.StringIO(TEXT.replace(old, new)))


def test_a_file_cut_anywhere_is_refused():
    for content in TEXT.rstrip().encode(), gzip.compress(TEXT.encode())[:-12]:
        for size in range(len(content)):
            with pytest.raises(nx.NetworkXError, match=r"line \d+:"):
                read_stp(io.BytesIO(content[:size]))


def test_a_billion_nodes_are_refused():
    with pytest.raises(TooLargeError, match="line 8"):
        read_stp(io.StringIO(TEXT.replace("Nodes 4", "Nodes 1000000000")))


def test_equal_bags_merge_into_a_tree():
    bags = "s td 3 4 4\nb 1 1 3\nb 2 1 2 3 4\nb 3 1 3\n1 2\n2 3\nEND\nEOF"
    G = read_stp(io.StringIO(TEXT[: TEXT.index("s td")] + bags))
    assert list(G.graph["decomposition"].edges) == [({1, 3}, {1, 2, 3, 4})]


def test_a_failed_write_leaves_no_file(tmp_path):
    with pytest.raises(nx.NodeNotFound):
        write_stp(nx.path_graph(2), tmp_path / "a.stp", [5])
    assert not list(tmp_path.iterdir())
