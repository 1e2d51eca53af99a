"""What is declared in several places agrees, and imports run one way."""

import inspect
import re
from pathlib import Path

import networkx as nx
import pytest

import _nx_khop
import nx_khop
from nx_khop.pipeline.options import ROOTLESS_RULES, RULE_OPTIONS, Options

TREE_FUNCTIONS = [
    nx_khop.khop_steiner_tree,
    nx_khop.khop_spanning_tree,
    nx_khop.khop_steiner_forest,
]


def options_of(function):
    """The name, type and default of each optional argument that all could share."""
    return [
        (p.name, p.annotation, p.default)
        for p in inspect.signature(function).parameters.values()
        if p.default is not p.empty and p.name not in ("backend", "root_cost")
    ]


@pytest.mark.parametrize("function", TREE_FUNCTIONS)
def test_each_signature_repeats_the_options(function):
    assert options_of(function) == options_of(Options)


def test_one_more_hop_agrees_on_the_options_that_it_shares():
    own = set(options_of(nx_khop.relaxed_khop_steiner_tree)) - set(options_of(Options))
    assert {name for name, _, _ in own} == {"epsilon", "method", "inner_method"}


def test_the_diameter_takes_the_options_that_need_no_root():
    rooted_only = {*RULE_OPTIONS, "decomposition"} - {*ROOTLESS_RULES}
    shared = [option for option in options_of(Options) if option[0] not in rooted_only]
    assert options_of(nx_khop.bounded_diameter_steiner_tree) == shared
    assert options_of(nx_khop.bounded_diameter_spanning_tree) == shared


@pytest.mark.parametrize(
    "function",
    [
        nx_khop.khop_prize_tree,
        nx_khop.khop_budget_tree,
        nx_khop.khop_prize_forest,
        nx_khop.khop_budget_forest,
    ],
)
def test_prizes_take_all_options_but_a_decomposition_and_a_capacity(function):
    own = [option for option in options_of(function) if option[0] != "terminals"]
    others = "decomposition", "capacity", "demand"
    assert own == [o for o in options_of(Options) if o[0] not in others]


def test_a_given_plan_takes_each_rule():
    rules = [o for o in options_of(Options) if o[0] in RULE_OPTIONS and o[0] != "start"]
    assert set(rules) < set(options_of(nx_khop.evaluate_tree))


def test_each_option_is_documented():
    functions = _nx_khop.get_info()["functions"]
    in_backend = " ".join(functions["minimum_spanning_tree"]["additional_parameters"])
    for name in Options._fields:
        assert f"{name} : " in nx_khop.khop_steiner_tree.__doc__
        assert name == "weight" or name in in_backend


@pytest.mark.parametrize("function", TREE_FUNCTIONS)
def test_each_option_is_passed_on_under_its_name(monkeypatch, function):
    monkeypatch.setattr(nx_khop.functions.steiner, "solve", lambda _, options: options)
    options = {name: f"the {name}" for name in Options._fields}
    problem = [0] * (2 if function is nx_khop.khop_spanning_tree else 3)
    assert function(nx.path_graph(2), *problem, **options)._asdict() == options


FOLDERS = ["arrays", "run", "model", "convert", "rules", "structure", "presolve"]
FOLDERS += ["heuristics", "layered", "lp", "clusters", "branching", "spanning"]
FOLDERS += ["dynamic", "solver", "one_more_hop", "pipeline", "functions"]


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_only_those_below_it(folder):
    files = (Path(nx_khop.__file__).parent / folder).rglob("*.py")
    source = "".join(file.read_text("utf-8") for file in files)
    imported = set(re.findall(r"^\s*(?:from|import) nx_khop\.(\w+)", source, re.M))
    assert folder in imported or folder == "functions"
    assert imported <= {"exceptions", *FOLDERS[: FOLDERS.index(folder) + 1]}


def test_each_folder_of_tests_is_named_after_one_of_the_source():
    tests = Path(__file__).parent
    folders = {file.parent.name for file in tests.glob("*/test_*.py")}
    assert folders
    assert all((tests.parent / name / "__init__.py").exists() for name in folders)


def test_no_imports_run_in_a_circle():
    package = Path(nx_khop.__file__).parent
    imports = nx.DiGraph()
    for file in package.glob("[!t]*/**/*.py"):
        module = ".".join(file.relative_to(package.parent).with_suffix("").parts)
        for other in re.findall(r"from (nx_khop\S+)", file.read_text("utf-8")):
            imports.add_edge(module, other)
    assert len(imports) > 100
    assert not list(nx.simple_cycles(imports))
