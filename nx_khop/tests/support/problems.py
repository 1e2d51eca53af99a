"""Random problems under any rules, of which tiny ones can be enumerated."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import networkx as nx

from nx_khop.tests.support.enumeration import (
    AnyRoots,
    Trees,
    amount_at,
    choices_of_sites,
    exact,
    exact_links,
)

CLASSES = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
RULES = "hubs", "hub_cost", "hop_limits"

ORDINARY = [
    [1, 10, 10, 10],
    [0, 1, 1, 2, 3],
    list(range(1, 30)),
    [0.0, 0.1, 0.2, 0.3, 0.7],
    [1 / 3, math.pi, math.sqrt(2), 2.5],
]


EXTREME = [
    [0.1, 0.2, 0.2, 0.2, 1e9],
    [1e-9, 1.0, 3.0, 1e9],
    [1 / 3, math.pi, 1e15 / 7, 1e-15 / 7],
    [1, 2, 10**12 - 1, 10**12, 10**12 + 1],
    [1.0, 2.0, 1e12, 1e12 + 1, 5e11],
    [1, 3, 10**18, 10**18 + 1, 3 * 10**18 - 70],
    [0.0, 5e-324, 1e-323, 3e-320, 7e-310],
    [5e-324, 2e-322, 1e-300, 1.0],
    [1e-200, 1.0, 3e200, 1e279],
]


# The kinds of problem in which the solver may choose the roots.
CHOOSING = "forest", "prize", "budget"
ROOTED = (*CHOOSING, "steiner", "spanning", "tradeoff", "backend")
CAPACITATED = "steiner", "spanning", "forest", "tradeoff", "backend"
PROBLEM_KINDS = (*ROOTED, "diameter", "relaxed")


# The share of brooms among the graphs, for the kinds of problem that differ.
BROOMS = {"prize": 0.4, "budget": 0.4, "spanning": 0, "diameter": 0}


class Problem(NamedTuple):
    kind: str
    G: nx.Graph
    terminals: list
    roots: list  # [None] leaves the choice to the solver
    k: int | None  # or the diameter
    closure: bool
    rules: dict
    prizes: dict
    budget: Any = None
    made_up: Mapping = {}
    root_cost: Any = None  # if given, the roots are sites

    def site_costs(self):
        """A site in use is free, and one that an existing link enters stays shut."""
        existing = self.rules.get("existing", ())
        costs = {v: amount_at(self.root_cost, v) for v in self.roots}
        return costs | {u: 0 for u, _ in existing} | {v: math.inf for _, v in existing}

    def trees(self):
        G, terminals, roots, k, closure, rules, prizes = self[1:8]
        if self.kind == "diameter":
            return Trees(
                G, terminals, terminals[:1], None, closure, diameter=k, **rules
            )
        rules = {"prizes": prizes, **rules, **self.made_up}
        rules.pop("start", None)
        if roots == [None]:
            choices = {(v,): 0 for v in G}
        elif self.root_cost is None:
            return Trees(G, terminals, roots, k, closure, **rules)
        else:
            choices = choices_of_sites(roots, self.site_costs())
        return AnyRoots(choices, G, terminals, k, closure, **rules)

    def __str__(self):
        edges = list(self.G.edges(data=True))
        return repr(self._replace(G=(type(self.G).__name__, list(self.G), edges)))


def random_graph(rng, palette, classes):
    """Mostly a deep tree with a few chords, where reductions and closed forms apply."""
    size = rng.choice([2, 3, 4, 5, 5, 6, 6, 6, 7, 7, 7, 7])
    G = nx.empty_graph(rng.sample(range(size), size), rng.choice(classes))
    reach = rng.choice([1, 2, 3, size])
    loose = rng.random() < 0.05
    ends = [(rng.randrange(max(v - reach, 0), v), v) for v in range(1, size - loose)]
    if G.is_directed():
        ends += [(v, u) for u, v in ends if rng.random() < 0.6]
    for _ in range(rng.choice([0, 0, 0, 1, 1, 2, 3, 5, 12])):
        ends.append((rng.randrange(size), rng.randrange(size)))
    G.add_weighted_edges_from((u, v, rng.choice(palette)) for u, v in ends)
    return G


def random_broom(rng, palette, classes):
    """A stem that forks, and beside the fork a node that is cheap to reach.

    Return the graph, the fork, and that node, which can stand in for the fork.
    """
    size = rng.choice([6, 7])
    G = nx.empty_graph(size, rng.choice(classes))
    fork, spare = 2, size - 1
    dear = sorted(palette)[len(palette) // 2 :]
    edges = [(min(v - 1, fork), v, rng.choice(dear)) for v in range(1, spare)]
    edges.append((fork, spare, min(palette)))
    if rng.random() < 0.4:  # the spare node lies on a chain, and does not hang
        edges.append((spare, rng.choice([0, 1, 3]), 2 * max(palette)))
    if G.is_directed():
        edges += [(v, u, weight) for u, v, weight in edges]
    G.add_weighted_edges_from(edges)
    return G, fork, spare


def random_ring(rng, palette, classes):
    """Cheap edges with a few dear short cuts, which only a first tree takes."""
    size = rng.choice([5, 6, 7])
    G = nx.cycle_graph(size, rng.choice(classes))
    cheap = sorted(palette)[:2]
    G.add_edges_from(rng.sample(range(size), 2) for _ in range(rng.randrange(3)))
    for *_, data in G.edges(data=True):
        data["weight"] = rng.choice(cheap)
    for _ in range(rng.choice([1, 2, 3])):
        G.add_edge(*rng.sample(range(size), 2), weight=max(*palette, 1e9))
    return G


def random_hub_rules(rng, G, limited, palette, closure):
    rules = {}
    if rng.random() < 0.25:
        rules["hubs"] = [v for v in G if rng.random() < (0.7 if len(G) < 10 else 0.93)]
    if rng.random() < 0.15:
        rules["hub_cost"] = rng.choice(palette)
    elif rng.random() < 0.25:
        costs = [0, math.inf, *palette, *palette]
        rules["hub_cost"] = {v: rng.choice(costs) for v in G if rng.random() < 0.8}
    if rng.random() < 0.5:
        hops = {} if closure else nx.shortest_path_length(G, 0)
        spare = [-1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2]
        rules["hop_limits"] = {
            v: max(hops.get(v, 1) + rng.choice(spare), 0)
            for v in limited[:7]
            if rng.random() < 0.5
        }
    return rules


def loose_rules(G, terminals, names, rng, least=None):
    """The named rules on hubs and hops, which leave even a large graph some tree.

    `least` has the least limit that works for each terminal.
    """
    palette = [0, *(w for *_, w in G.edges(data="weight"))]
    rules = {
        "hubs": [v for v in G if rng.random() < 0.6],
        "hub_cost": {v: rng.choice(palette) for v in G},
        "hop_limits": {
            t: (least[t] if least else 1) + rng.randrange(3)
            for t in terminals
            if rng.random() < 0.4
        },
    }
    if rng.random() < 0.4:
        rules["hub_cost"] = rng.choice(palette[1:] or [1])
    return {name: rules[name] for name in names}


def random_length_rule(rng, G, roots, limited, closure):
    """Mostly the length of some path. Lengths of their own bring parallel edges."""
    rule = {}
    if not closure and rng.random() < 0.7:
        rule["length"] = "delay"
        edges = list(G.edges(data="weight"))
        for u, v, _ in edges if G.is_multigraph() else ():
            if rng.random() < 0.3:
                G.add_edge(u, v, weight=rng.choice(edges)[2])
        palette = rng.choice(rng.choice([ORDINARY, ORDINARY, EXTREME]))
        for *_, data in G.edges(data=True):
            data["delay"] = rng.choice(palette)
    measure = rule.get("length", "weight")
    least = nx.multi_source_dijkstra_path_length(G, roots, weight=measure)
    lengths = [0, *(length for *_, length in G.edges(data=measure))]

    def limit(nodes):
        needed = max((least.get(v, 0) for v in nodes), default=0)
        more = rng.choices([0, 1, 2, -1], [8, 8, 3, 1])[0] * rng.choice(lengths)
        return max(needed + more, 0)

    if rng.random() < 0.5:
        return rule | {"length_limit": limit(limited)}
    own = {v: limit([v]) for v in limited if rng.random() < 0.7}
    return rule | {"length_limit": own}


def random_degree_limit(rng, G):
    """Mostly one that binds, and seldom one that shuts a node."""
    if rng.random() < 0.45:
        return rng.choice([1, 2, 2, 2, 2, 2, 3, 3] if len(G) < 10 else [3, 4])
    limits = [0, *[1] * 6, *[2] * 14, *[3] * 5] if len(G) < 10 else [2, 3, 3, 4]
    return {v: rng.choice(limits) for v in G if rng.random() < 0.7}


def with_more_edges(rng, G, palette):
    """In a tree of edges a degree limit leaves no choice."""
    for _ in range(rng.choice([0, 2, 4, 8, 16])):
        G.add_edge(*rng.sample(list(G), 2), weight=rng.choice(palette))


def random_rules(rng, G, roots, limited, palette, closure, with_length, with_degree):
    """Any rules for a graph, which may get more edges and lengths to suit them.

    The nodes that may have limits of their own are None if there is no root.
    """
    rules = {}
    if rng.random() < with_degree:
        rules["degree_limit"] = random_degree_limit(rng, G)
        if not closure:
            with_more_edges(rng, G, palette)
    if limited is not None:
        rules |= random_hub_rules(rng, G, limited, palette, closure)
        if rng.random() < with_length:
            rules |= random_length_rule(rng, G, roots, limited, closure)
    return rules


def random_problem(
    rng,
    kind=None,
    with_length=0.3,
    with_degree=0.25,
    with_roots=0,
    with_plans=0,
    with_capacity=0,
):
    kind = kind or rng.choice(PROBLEM_KINDS)
    palette = rng.choice(rng.choice([ORDINARY, EXTREME]))
    undirected = kind in ("diameter", "relaxed", "backend")
    classes = CLASSES[::2] if undirected else CLASSES
    G = random_graph(rng, palette, classes)
    closure = kind == "relaxed" or rng.random() < 0.55
    share = 1 if kind == "spanning" else rng.choice([0.3, 0.5, 0.8])
    terminals = [v for v in G if rng.random() < share]
    fork = None
    if rng.random() < BROOMS.get(kind, 0.1):
        G, fork, spare = random_broom(rng, palette, classes)
        terminals = [v for v in G if v not in (fork, spare)]
        closure = kind == "relaxed" or rng.random() < 0.85
    roots = [rng.choice([0, 0, 0, rng.choice(list(G))])]
    k = rng.choice([0, 1, *[2, 2, 3, 3, 3, 4, 5, None] * 3])
    prizes = {}
    if fork and rng.random() < 0.7:
        roots, k = [0], 3
    if kind == "forest":
        roots = rng.sample(list(G), min(rng.choice([2, 2, 3]), len(G)))
    elif kind == "diameter":
        terminals = terminals or roots
        if rng.random() < 0.4:
            G, closure = random_ring(rng, palette, classes), False
            terminals = rng.sample(list(G), rng.randint(2, len(G)))
            k = rng.choice([3, 4, 5])
    elif kind == "relaxed":
        k = k or 2
    elif kind in ("prize", "budget") and fork:
        prizes = {fork: rng.choice([min(palette), rng.choice(palette)])}
    elif kind in ("prize", "budget"):
        terminals = [v for v in terminals if rng.random() < 0.6]
        amounts = palette if rng.random() < 0.7 else rng.choice(ORDINARY + EXTREME)
        prizes = {
            v: rng.choice(amounts) * rng.choice([0, 1, 1, 2, 3])
            for v in G
            if rng.random() < 0.6
        }
    rules = {}
    if kind != "relaxed":
        limited = None if kind == "diameter" else sorted({*terminals, *prizes})
        rules = random_rules(
            rng, G, roots, limited, palette, closure, with_length, with_degree
        )
    if fork in prizes and closure and rng.random() < 0.6:
        rules["hop_limits"] = rules.get("hop_limits", {}) | {fork: 1}
    problem = Problem(kind, G, terminals, roots, k, closure, rules, prizes)
    if kind in CHOOSING and rng.random() < with_roots:
        problem = with_chosen_roots(rng, problem, palette)
    if with_capacity and kind in CAPACITATED and rng.random() < with_capacity:
        problem = with_demands(rng, problem, palette)
    if with_plans and kind in ROOTED and rng.random() < with_plans:
        problem = with_planning(rng, problem, palette)
    if kind == "budget":
        problem = problem._replace(budget=random_budget(rng, problem, palette))
    return problem


def with_chosen_roots(rng, problem, palette):
    """Sites at a cost, or a free root. The graph often falls apart."""
    G = problem.G
    if rng.random() < 0.3:
        G.remove_edges_from([edge for edge in G.edges if rng.random() < 0.3])
    if problem.kind != "forest" and rng.random() < 0.5:
        wanted = [v for v in problem.terminals if rng.random() < 0.25]
        prizes = {v: rng.choice(palette) * 3 for v in problem.terminals}
        problem = problem._replace(terminals=wanted, prizes=prizes | problem.prizes)
    if problem.kind != "forest" and rng.random() < 0.55:
        return problem._replace(roots=[None])
    sites = rng.sample(list(G), min(rng.choice([1, 2, 2, 3, 3, 4]), len(G)))
    costs = [0, math.inf, *palette, *palette]
    own = {v: rng.choice(costs) for v in G if rng.random() < 0.9}
    root_cost = rng.choice([own, own, rng.choice(palette)])
    return problem._replace(roots=sites, root_cost=root_cost)


def with_demands(rng, problem, palette):
    """A capacity, mostly what a few terminals ask for. That may be 0 or a fraction."""
    rules = {"capacity": rng.choice([1, 2, 2, 2, 3, 3, 2.5])}
    if rng.random() < 0.65:
        amounts = rng.choice([*ORDINARY, *ORDINARY, [0, 1], [0.25, 0.5, 1.5], *EXTREME])
        demand = {v: rng.choice(amounts) for v in problem.G if rng.random() < 0.9}
        asked = sorted(demand.get(v, 0) for v in problem.terminals) or [0]
        more = rng.choices(asked, k=rng.choice([0, 1, 1, 2]))
        capacity = sum(more, asked[-1] if rng.random() < 0.9 else asked[0])
        rules = {"capacity": capacity, "demand": demand}
    if problem.root_cost is not None and rng.random() < 0.3:  # a site may have a limit
        limits = problem.rules.get("hop_limits", {})
        rules["hop_limits"] = limits | {problem.roots[0]: rng.choice([0, 1, 2])}
    if not problem.closure and "length" not in problem.rules:
        with_more_edges(rng, problem.G, palette)
    return problem._replace(rules=problem.rules | rules)


def random_forest(rng, problem, links, count):
    """The links with up to so many more, each from a node that hangs from a root."""
    roots, links = problem.roots, list(links)
    free = [v for v in roots if not amount_at(problem.root_cost or 0, v)]
    held = {*free, *(v for link in links for v in link)}
    held |= {v for v in roots if rng.random() < 0.5}
    possible = list(exact_links(problem.G, problem.closure))
    for _ in range(count):
        if onward := [(u, v) for u, v in possible if u in held and v not in held]:
            links.append(rng.choice(onward[:: rng.choice([1, 1, 2])]))
            held.add(links[-1][1])
    return links


def with_planning(rng, problem, palette):
    """Some of: negative prizes, groups, existing links and a start."""
    G, rules = problem.G, dict(problem.rules)
    if problem.kind == "prize" and (problem.roots == [None] or rng.random() < 0.7):
        costly = {v: -rng.choice(palette) for v in G if rng.random() < 0.45}
        problem = problem._replace(prizes=problem.prizes | costly)
    if problem.roots == [None]:
        return problem
    names = rng.sample(["groups", "existing", "start"], rng.choice([1, 1, 2, 2, 3]))
    if "groups" in names:
        sizes = rng.choices([1, 2, 2, 2, 3], k=rng.randint(1, 3))
        rules["groups"] = [rng.sample(list(G), min(size, len(G))) for size in sizes]
        limited = [rules.get(name) for name in ("hop_limits", "length_limit")]
        stay = {v for own in limited if isinstance(own, dict) for v in own}
        if problem.kind != "spanning":
            fewer = [v for v in problem.terminals if v in stay or rng.random() < 0.3]
            problem = problem._replace(terminals=fewer)
    if "existing" in names:
        rules["existing"] = random_forest(rng, problem, [], rng.choice([1, 1, 2, 2, 3]))
    if "start" in names:
        built = rules.get("existing", ())
        rules["start"] = random_forest(rng, problem, built, rng.choice([2, 4, 7, 7]))
    return problem._replace(rules=rules)


def random_budget(rng, problem, palette):
    """Mostly the cost of some tree, or just less."""
    trees = problem.trees()
    cost = trees.some_cost(rng) if len(trees) else exact(palette[-1])
    budget = max(cost - rng.choice([0, 0, 0, 1, exact(min(palette)), cost / 3]), 0)
    return int(budget) if type(palette[0]) is int else float(budget)
