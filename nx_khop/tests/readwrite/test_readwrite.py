"""STP files, as they are written and as people save them."""

import gzip
import io
import json
import warnings
from pathlib import Path

import networkx as nx
import pytest

from nx_khop import TooLargeError, khop_steiner_tree, read_stp, write_stp
from nx_khop.tests.support.problems import CLASSES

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
    assert G.name.lower().split() == ["malmö", "ring"]
    assert G.nodes[4]["pos"] == (0, -2)
    assert list(G.graph["decomposition"].edges) == [({1, 2, 3}, {1, 3, 4})]


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        *(
            TEXT.replace("\n", end).encode()
            for end in ("\r\n", "\r", " \t\n\n", " # note\n")
        ),
        TEXT.upper().encode(),
        TEXT.lower().replace(" ", "\t").rstrip().encode(),
        TEXT.replace("EOF", "SECTION Solution\nE 9 9 x\nEND\nEOF").encode(),
        TEXT.replace("EOF", "SECTION Presolve\nFixed 0\nUpper 9\nEND\nEOF").encode(),
        TEXT.replace("EOF", "SECTION Coordinates FROM ring\nEOF").encode(),
        TEXT.replace("EOF", "SECTION Coordinates FROM ring\nEND\nEOF").encode(),
        TEXT.replace("Comment", "Comments").replace("Name", "Name:").encode(),
        TEXT.replace("Name ", "Name=").replace("Nodes", "Nodes :").encode(),
        TEXT.replace("Terminals 2", "Terminals 3").encode(),
        TEXT.replace("E 1 2 3", "E 1 2\xa03").encode(),
        gzip.compress(TEXT.encode()),
    ],
    ids=lambda content: str(len(content)),
)
def test_every_way_of_saving_reads_the_same(content):
    with warnings.catch_warnings(action="error"):
        check_sample(read_stp(io.BytesIO(content)))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_another_encoding_is_named_or_harms_only_the_name(encoding):
    content = TEXT.encode(encoding)
    check_sample(read_stp(io.BytesIO(content), encoding=encoding))
    if encoding == "cp1252":
        assert read_stp(io.BytesIO(content)).name == "Malm\ufffd ring"
    else:
        with pytest.raises(nx.NetworkXError, match=r"line 1: .*encoding="):
            read_stp(io.BytesIO(content))


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3"])
def test_a_file_of_each_release_reads_as_it_did(release):
    """The JSON beside each file is what that release read from it."""
    path = SAMPLE.with_name(f"written_by_{release}.stp")
    G = read_stp(path)
    G.graph["decomposition"] = sorted(map(sorted, G.graph["decomposition"]))
    read_then = json.loads(path.with_suffix(".json").read_text("utf-8"))
    assert json.loads(json.dumps(nx.node_link_data(G))) == read_then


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
        ("Terminals 2", "Terminals 4", 18),
        ("Terminals 2\nRoot 1", "Terminals 3\nRoot 3", 18),
        ("T 4", "TP 4 much", 21),
        ("T 4", "T 4\nProfitableVertices 2\nPV 1 1", 22),
        ("T 4", "T 4\nNW 1", 8),
        ("T 4", "T 4" + "\nNW 1" * 5, 26),
        ("SECTION Graph", "SECTION Graph FROM ring", 7),
        ("SECTION Graph", "Budget 5\nSECTION Graph", 7),
        ("SECTION Graph", "Nodes 4\nSECTION Graph", 7),
        ('ring"\nEND', 'ring"', 6),
        ("E 3 4 2", "E 3 4 2\nE 3 4 2\nE x", 15),
        ("T 4", "T 4\nT 2", 22),
        ("b 2 1 3 4", "b 2 1 3", 32),
    ],
)
def test_a_broken_file_is_refused_with_its_line(old, new, line):
    with pytest.raises(nx.NetworkXError, match=f"line {line}:"):
        read_stp(io.StringIO(TEXT.replace(old, new)))


def test_a_file_cut_anywhere_is_refused():
    for content in TEXT.rstrip().encode(), gzip.compress(TEXT.encode())[:-12]:
        for size in range(len(content)):
            with pytest.raises(nx.NetworkXError, match=r"line \d+:|damaged"):
                read_stp(io.BytesIO(content[:size]))


def test_too_much_text_is_refused():
    packed = gzip.compress(b"\n" * 2**22) * 250
    with pytest.raises(nx.NetworkXError, match="256 MB"):
        read_stp(io.BytesIO(packed))


def test_too_many_nodes_are_refused():
    with pytest.raises(TooLargeError, match="line 8"):
        read_stp(io.StringIO(TEXT.replace("Nodes 4", "Nodes 5000001")))


def test_equal_bags_merge_into_a_tree():
    bags = "s td 3 4 4\nb 1 1 3\nb 2 1 2 3 4\nb 3 1 3\n1 2\n2 3\nEND\nEOF"
    G = read_stp(io.StringIO(TEXT[: TEXT.index("s td")] + bags))
    assert list(G.graph["decomposition"].edges) == [({1, 3}, {1, 2, 3, 4})]


def test_a_failed_write_leaves_no_file(tmp_path):
    with pytest.raises(nx.NodeNotFound):
        write_stp(nx.path_graph(2), tmp_path / "a.stp", [5])
    assert not list(tmp_path.iterdir())


def read(*sections, **options):
    text = "".join(f"SECTION {section}\nEND\n" for section in sections)
    return read_stp(io.StringIO(text.replace("; ", "\n") + "EOF\n"), **options)


def written(G, *arguments):
    file = io.StringIO()
    write_stp(G, file, *arguments)
    return file.getvalue()


LINE = "Graph; Nodes 3; Edges 2; E 1 2 1; E 2 3 1"


@pytest.mark.parametrize("count", ["Edges 2", "Edges 3", "Arcs 2", "Arcs 3"])
@pytest.mark.parametrize("key", ["A", "AA"])
def test_an_arcs_fourth_value_is_its_cost_backwards(count, key):
    G = read(f"Graph; Nodes 3; {count}; {key} 1 2 4 9; A 2 3 5")
    assert type(G) is nx.DiGraph
    assert sorted(G.edges(data="weight")) == [(1, 2, 4), (2, 1, 9), (2, 3, 5)]


def test_prizes_budget_and_node_weights_are_kept_in_both_directions():
    G = read(
        f"{LINE}; Budget 7.5",
        "Terminals; Terminals 3; RootP 1; TP 3 40; T 2",
        "ProfitableVertices; ProfitableVertices 1; PV 1 0.25",
        "NodeWeights; NW 5; NW 0; NW -1.5",
    )
    again = read_stp(io.StringIO(written(G, G.graph["terminals"])))
    for H in G, again:
        assert H.graph == {
            "budget": 7.5,
            "root": 1,
            "prizes": {3: 40, 1: 0.25},
            "terminals": [3, 2],
        }
        assert dict(H.nodes(data="weight")) == {1: 5, 2: 0, 3: -1.5}


def test_node_weights_and_prizes_follow_the_numbers_of_their_nodes():
    G = nx.path_graph([3, 1, 2])
    nx.set_node_attributes(G, {3: 30, 1: 10}, "weight")
    assert "NW 10\nNW 0\nNW 30\n" in written(G, [])
    G = nx.path_graph("abc")
    G.graph.update(prizes={"c": 4, "a": 2}, root="b")
    H = read_stp(io.StringIO(written(G, "a")))
    assert H.graph == {"root": 2, "prizes": {1: 2, 3: 4}, "terminals": [1]}


@pytest.mark.parametrize(
    ("fields", "weight", "named"),
    [
        ({"budget": "tight"}, None, "budget"),
        ({"prizes": [1, 2]}, None, "prizes"),
        ({"prizes": {0: float("nan")}}, None, "prizes"),
        ({"prizes": {9: 1}}, None, "node 9"),
        ({"root": 9}, None, "root 9"),
        ({"roots": [0, 1]}, None, "one root"),
        ({}, "heavy", "heavy"),
        ({"k": 2.5}, None, "'k'"),
        ({"length_limit": 9}, None, "length_limit"),
    ],
)
def test_what_the_format_cannot_hold_is_refused(tmp_path, fields, weight, named):
    G = nx.path_graph(2)
    G.graph.update(fields)
    G.nodes[0].update({"weight": weight} if weight else {})
    with pytest.raises(nx.NetworkXError, match=named):
        write_stp(G, tmp_path / "a.stp", [1])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("section", "named"),
    [
        ("Capacities; Cap 2; Cap 2", r"Capacities \(line 8\)"),
        ("MaximumDegrees; MD 1 2; MD 1 3", "earlier maximum degree"),
        ("Presolve; Fixed 100", "Presolve"),
        ("Tolls; Toll 1 2", "Tolls"),
        ("Terminals FROM elsewhere", "Terminals FROM elsewhere"),
        ("Terminals; Terminals 1; Groups 1; TG 3 1", "Groups .* TG"),
        ("Run; END; Capacity 5; SECTION Run", "Capacity outside"),
        ("Terminals; Root 1; Root 2", "earlier Root"),
        ("Terminals; TP 1 1; TP 1 2", "earlier prize"),
        ('Graph; HopLimit 2; END; SECTION Comment; Problem "HCDST"', "all arcs"),
    ],
)
def test_what_changes_the_problem_and_is_not_kept_is_named(section, named):
    with pytest.raises(nx.NetworkXError, match=named):
        read(LINE, section)
    assert read(LINE, section, strict=False).number_of_edges() == 2


@pytest.mark.parametrize(
    "rest",
    [
        ["Graph; Nodes 2; Edges 1; E 1 2", "Terminals; T 1 -3.5"],
        ["Graph; Nodes 2", "Coordinates; DD 1 0 0; DD 2 1 1"],
    ],
)
def test_a_file_without_edge_weights_is_refused_as_another_problem(rest):
    with pytest.raises(nx.NetworkXError, match=r"another problem \(Other\)"):
        read('Comment; Problem "Other"', *rest)


@pytest.mark.parametrize(
    "problem", ['Problem "Maximum Node Weight Connected Subgraph"', 'Name "x"']
)
def test_a_maximum_weight_file_has_free_edges_and_prizes(problem):
    graph = "Graph; Nodes 3; Edges 2; E 1 2; E 2 3"
    G = read(f"Comment; {problem}", graph, "Terminals; Terminals 2; T 1 -3.5; T 3 2")
    assert list(G.edges(data="weight")) == [(1, 2, 0), (2, 3, 0)]
    assert (G.graph["prizes"], G.graph["terminals"]) == ({1: -3.5, 3: 2}, [])
    with pytest.raises(nx.NetworkXError, match="neither edge weights nor prizes"):
        read(f"Comment; {problem}", graph)
    with pytest.raises(nx.NetworkXError, match="'T' takes 2"):
        read(f"Comment; {problem}", graph, "Terminals; T 1")


@pytest.mark.parametrize("lines", ["MD 1; MD 2; md 0", "MD 3 0; MD 1 1; MD 2 2"])
def test_maximum_degrees_are_read_and_written(lines):
    G = read(LINE, f"MaximumDegrees; {lines}")
    assert dict(G.nodes(data="degree_limit")) == {1: 1, 2: 2, 3: 0}
    assert "SECTION MaximumDegrees\nMD 1\nMD 2\nMD 0\nEND" in written(G, [1])


def test_a_node_without_a_degree_limit_gets_one_that_cannot_bind():
    G = nx.path_graph("abcd")
    nx.set_node_attributes(G, {"b": 2.0, "c": float("inf")}, "degree_limit")
    again = read_stp(io.StringIO(written(G, ["a"])))
    assert list(dict(again.nodes(data="degree_limit")).values()) == [4, 2, 4, 4]
    G.nodes["a"]["degree_limit"] = "few"
    with pytest.raises(nx.NetworkXError, match=r"degree_limit of node 'a' .* 'few'"):
        written(G, ["a"])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("MD 1; MD 2", "3 nodes are announced, but 2 maximum degrees follow"),
        ("MD 1; MD 2; MD 2; MD 2", "line 11: there are more maximum degrees than"),
        ("MD 1.5", "line 8: a maximum degree must be an integer of at least 0"),
    ],
)
def test_broken_maximum_degrees_are_refused(lines, words):
    with pytest.raises(nx.NetworkXError, match=words):
        read(LINE, f"MaximumDegrees; {lines}")


def test_a_prize_collecting_file_has_customers_and_no_terminals():
    terminals = "Terminals; Terminals 2; T 1; TP 3 5"
    assert read(LINE, terminals).graph["terminals"] == [1, 3]
    G = read(LINE, terminals, 'Comment; Problem "Rooted Prize-Collecting Steiner"')
    assert (G.graph["terminals"], G.graph["prizes"]) == ([1], {3: 5})


@pytest.mark.parametrize(
    ("weight", "text"), [(1e-5, "0.00001"), (1e22, "10000000000000000000000.0")]
)
def test_no_number_has_an_exponent(weight, text):
    assert f"E 1 2 {text}\n" in written(nx.Graph([(1, 2, {"weight": weight})]), [1])
