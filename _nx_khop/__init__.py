"""What NetworkX shows of the backend. Each ``import networkx`` loads this module, so
it imports nothing.
"""


def get_info() -> dict[str, object]:
    parameters = {
        "k : int or None, optional": "The most links from the root to any node.",
        "root : node, optional": "Where the tree starts. Needed if k is given.",
        "closure : bool, optional (default False)": (
            "If True, a link may join any two nodes and costs their distance."
        ),
        "hubs, hub_cost, hop_limits, length_limit, length, groups, existing, start": (
            "A planner's rules, as in nx_khop.khop_steiner_tree. They need a root."
        ),
        "capacity, demand": "The most that a link may carry. They need a root too.",
        "degree_limit : int, str or mapping, optional": (
            "The most links at a node. It needs no root."
        ),
        "time_limit, gap, seed, decomposition, progress, memory_limit": (
            "As in nx_khop.khop_steiner_tree."
        ),
    }
    return {
        "backend_name": "khop",
        "project": "nx-khop",
        "package": "nx_khop",
        "short_summary": "Hop-constrained Steiner trees, with proofs of optimality.",
        "functions": {
            "steiner_tree": {
                "additional_docs": (
                    "Solves the problem exactly, within a time limit. With k, each\n"
                    "terminal is within k hops of the root. Without a root or a\n"
                    "degree_limit, the answer is a view of G, as NetworkX's is.\n"
                    "method may name one of nx-khop's."
                ),
                "additional_parameters": parameters,
            },
            "minimum_spanning_tree": {
                "additional_docs": (
                    "With k, the cheapest spanning tree that has each node at most k\n"
                    "hops from the root. Without a root or a degree_limit, NetworkX's\n"
                    "own answer."
                ),
                "additional_parameters": parameters
                | {"method : str, optional": "As in nx_khop.khop_steiner_tree."},
            },
        },
    }
