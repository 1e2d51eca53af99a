"""Results on their way to other tools and into later calls."""

from collections import Counter
from pathlib import Path

import networkx as nx
import osmnx
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from shapely import LineString

from nx_khop import (
    bounded_diameter_spanning_tree,
    bounded_diameter_steiner_tree,
    khop_budget_tree,
    khop_prize_tree,
    khop_spanning_tree,
    khop_steiner_forest,
    khop_steiner_tree,
    khop_tradeoff,
    minimal_metric_graph,
    read_stp,
    relaxed_khop_steiner_tree,
    route_subgraph,
    to_plain_graph,
)
from nx_khop.tests.support.checker import close_to
from nx_khop.tests.support.reference import small_instances


@given(small_instances(), st.booleans(), st.booleans())
def test_the_routes_are_edges_of_the_graph_that_add_up_to_the_cost(
    instance, closure, forest
):
    G, terminals, root, k = instance
    roots = [root, (root + 2) % len(G)][: 1 + forest]
    try:
        T = khop_steiner_forest(G, terminals, roots, k, closure=closure)
    except nx.NetworkXUnfeasible:
        assume(False)
    R = route_subgraph(T, G)
    assert type(R) is type(G)
    assert nx.get_node_attributes(R, "hops") == dict(T.nodes(data="hops"))
    for edge, data in R.edges.items():
        assert data == G.edges[edge] | {"links": data["links"]}
    paid = sum(data["weight"] * data["links"] for data in R.edges.values())
    assert paid == close_to(T.graph["cost"])
    routes = [data.get("path", (u, v)) for u, v, data in T.edges(data=True)]
    steps = Counter(frozenset(e) for route in routes for e in nx.utils.pairwise(route))
    for u, v, links in R.edges(data="links"):
        steps[frozenset((u, v))] -= links
    assert not any(steps.values())


@pytest.fixture
def streets():
    """A town as OSMnx has it, where the shorter of two parallel streets bends."""
    G = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    for v, (x, y) in enumerate([(0, 0), (1, 0), (2, 1), (2, -1), (9, 9)]):
        G.add_node(v, x=8 + x / 1000, y=50 + y / 1000, street_count=3)
    ends = [(G.nodes[v]["x"], G.nodes[v]["y"]) for v in (0, 1)]
    bend = LineString([ends[0], (8.0005, 50.0001), ends[1]])
    G.add_edge(0, 1, osmid=1, length=300.0, oneway=True)
    G.add_edge(0, 1, osmid=[2, 3], length=80.0, oneway=True, geometry=bend)
    G.add_edges_from([(1, 2), (1, 3), (3, 4)], osmid=4, length=130.0, oneway=True)
    return G


@pytest.mark.parametrize(("closure", "k", "links"), [(True, 1, 2), (False, 2, 1)])
def test_osmnx_takes_the_routes_and_their_geometry(
    streets, tmp_path, closure, k, links
):
    T = khop_steiner_tree(streets, [2, 3], 0, k, weight="length", closure=closure)
    R = route_subgraph(T, streets, "length")
    bend = streets.edges[0, 1, 1]["geometry"]

    nodes, edges = osmnx.graph_to_gdfs(R)
    assert (list(nodes.index), edges.crs) == ([0, 1, 2, 3], "epsg:4326")
    assert edges["links"].to_dict() == {(0, 1, 1): links, (1, 2, 0): 1, (1, 3, 0): 1}
    assert edges.geometry[0, 1, 1] == bend
    osmnx.save_graphml(R, tmp_path / "routes.graphml")
    loaded = osmnx.load_graphml(tmp_path / "routes.graphml")
    assert loaded.edges[0, 1, 1]["geometry"] == bend
    assert "links" not in streets.edges[0, 1, 1]
    assert "hops" not in streets.nodes[0]


def shortest(u, v, parallel):
    return min(data["length"] for data in parallel.values())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weight", ["length", shortest])
@pytest.mark.parametrize("closure", [True, False])
def test_routes_take_the_parallel_edges_that_were_paid_for(streets, weight, closure):
    T = khop_steiner_tree(streets, 2, 0, 2, weight=weight, closure=closure)
    assert list(route_subgraph(T, streets).edges) == [(0, 1, 1), (1, 2, 0)]


@pytest.mark.parametrize("first", range(5))
def test_keys_follow_a_route_that_is_turned_away_from_the_centre(first):
    G = nx.MultiGraph()
    for v in range(4):
        G.add_edges_from([(v, v + 1, "dear", {"km": 9}), (v, v + 1, v, {"km": 1})])
    G.add_edges_from([(2, 5), (2, 6)], km=1)
    T = bounded_diameter_steiner_tree(G, [first, 0, 4, 5, 6], 2, weight="km")
    R = route_subgraph(T, G)
    assert sum(data["km"] * data["links"] for data in R.edges.values()) == T.size("km")


def test_a_result_without_keys_asks_for_its_weight(streets):
    T = khop_steiner_tree(streets, 2, 0, 1, weight="length")
    assert T.edges[0, 2].pop("keys") == [1, 0]
    with pytest.raises(nx.NetworkXError, match="weight"):
        route_subgraph(T, streets)
    assert route_subgraph(T, streets, "length").size("length") == 210


def test_routes_need_the_result_and_its_graph():
    G = nx.path_graph(4)
    T = khop_steiner_tree(G, 3, 0, 1)
    with pytest.raises(nx.NetworkXError, match=r"edge \(1, 2\), which is not in G"):
        route_subgraph(T, nx.Graph([(0, 1), (2, 3)]))
    with pytest.raises(nx.NetworkXError, match="as it was returned"):
        route_subgraph(to_plain_graph(T), G)
    with pytest.raises(nx.NetworkXError, match="tree function"):
        route_subgraph(G, T)


@pytest.mark.parametrize(("closure", "k"), [(True, 1), (False, 2)])
def test_a_result_that_release_0_1_stored_still_has_its_routes(closure, k):
    G = nx.path_graph(3)
    T = khop_steiner_tree(G, 2, 0, k, closure=closure)
    del T.graph["closure"]
    assert list(route_subgraph(T, G).edges) == [(0, 1), (1, 2)]


def test_the_path_of_a_copied_edge_is_no_route():
    G = nx.path_graph(3)
    G.add_edge(0, 2, path=[0, 1, 2])
    T = khop_steiner_tree(G, 2, 0, 2, closure=False)
    assert T.edges[0, 2] == {"path": [0, 1, 2]}
    assert list(route_subgraph(T, G).edges) == [(0, 2)]


def test_the_count_of_links_overwrites_no_weight():
    G = nx.Graph([(0, 1, {"links": 5}), (1, 2, {"links": 6})])
    with pytest.raises(ValueError, match="'links'"):
        route_subgraph(khop_steiner_tree(G, 2, 0, 1, weight="links"), G)


COMMON = {"terminals", "closure", "cost", "costs", "method"}
ROOTED = COMMON | {"root", "k"}
PROOF = {"lower_bound", "optimal"}
PRIZE = ROOTED | {"prize", "customers", "upper_bound", "optimal"}
RELAXED = ROOTED | {"strict_lower_bound", "certified", "delta", "net_size", "width"}
BUILDERS = [
    (lambda G: khop_spanning_tree(G, 1, 2, "heuristic"), ROOTED | PROOF),
    (lambda G: khop_tradeoff(G, G, 1, [2], method="heuristic")[2], ROOTED | PROOF),
    (
        lambda G: khop_steiner_forest(G, G, 1, 2, "treewidth"),
        COMMON | PROOF | {"roots", "k", "pruned_by_lp"},
    ),
    (
        lambda G: bounded_diameter_spanning_tree(G, 3),
        COMMON | PROOF | {"center", "diameter"},
    ),
    (lambda G: khop_prize_tree(G, 99, 1, 2), PRIZE),
    (lambda G: khop_budget_tree(G, 99, 1, 2, 999), PRIZE | {"budget"}),
    (
        lambda G: relaxed_khop_steiner_tree(G, G, 1, 2),
        RELAXED | {"inner_method", "pruned_by_lp"},
    ),
]
OUR_NAMES = set().union(*(fields for _, fields in BUILDERS))


@pytest.mark.parametrize("earlier", [nx.Graph, *(build for build, _ in BUILDERS)])
@pytest.mark.parametrize(("build", "fields"), BUILDERS)
def test_a_result_has_no_field_of_an_earlier_run(earlier, build, fields):
    G = nx.cycle_graph(5)
    G.name = "ring"
    assert set(build(earlier(G)).graph) == fields | {"name"}
    assert set(route_subgraph(build(earlier(G)), earlier(G)).graph) == {"name"}


@pytest.mark.parametrize(("build", "fields"), BUILDERS)
def test_the_users_fields_stay_unless_they_state_a_problem(build, fields):
    G = nx.cycle_graph(5)
    names = OUR_NAMES - {"terminals", "root", "roots", "k", "budget", "diameter"}
    G.graph.update(dict.fromkeys([*names, "decomposition"], "mine"))
    T = build(G)
    own = {name for name, value in T.graph.items() if value == "mine"}
    assert own == G.graph.keys() - fields
    assert route_subgraph(T, G).graph == G.graph
    again = khop_spanning_tree(T, 1, 9, "heuristic").graph
    assert own <= again.keys() <= own | ROOTED | PROOF


def test_a_files_bags_are_not_copied():
    G = read_stp(Path(__file__).parents[1] / "readwrite" / "sample.stp")
    assert G.graph.keys() - khop_spanning_tree(G, 1, 2).graph.keys() == {
        "decomposition"
    }


def test_a_route_has_no_depth_of_another_run():
    G = khop_spanning_tree(nx.path_graph(3), 0, 2)
    R = route_subgraph(khop_steiner_tree(G, 0, 2, 1), G)
    assert dict(R.nodes(data="hops")) == {0: 1, 1: None, 2: 0}


def test_a_minimal_graph_keeps_the_problem_but_not_a_runs_claims():
    T = khop_spanning_tree(nx.path_graph(3), 0, 1)
    assert minimal_metric_graph(T).graph == {"root": 0, "terminals": [0, 1, 2], "k": 1}
