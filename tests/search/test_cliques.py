"""The search for cliques, against enumeration of all cliques."""

import pickle

import numpy as np
import pytest
from oracles import EFFORT, check_result, random_numbers
from scipy import sparse

from pyomo_mewcp import InputError, Problem, experiments, read, solve
from pyomo_mewcp.program import Program
from pyomo_mewcp.search.cliques import _search
from pyomo_mewcp.search.cliques._graph import OrderedGraph
from pyomo_mewcp.solving import _forms
from pyomo_mewcp.state import SolveState, finish

pytestmark = pytest.mark.thorough


def random_graph(random, n, density):
    present = np.triu(random.random((n, n)) < density, 1)
    weights = random_numbers(random, (n, n)) * present
    if random.random() < 0.5:
        weights = abs(weights)
    if random.random() < 0.1:
        weights[random.random((n, n)) < 0.1] = -1e12
    own = random_numbers(random, n) * random.integers(2)
    problem = Problem(weights * present, node_weights=own)
    problem._ask_for_a_clique(sparse.csr_array(present | present.T))
    return problem


def heaviest(problem):
    weights, edges = problem.edge_weights, problem._graph.toarray()

    def best(gains, candidates):
        rest = ((v, candidates[:k]) for k, v in enumerate(candidates))
        return max([0, *(gains[v] + best(gains + weights[v], c[edges[v, c]]) for v, c in rest)])

    return best(problem.node_weights, np.arange(len(edges)))


@pytest.mark.parametrize("step", [0.0, 2e-6, 1.0])
def test_wherever_the_search_pauses_it_finds_the_optimum(step, monkeypatch):
    monkeypatch.setattr(_search, "improve_clique", lambda *arguments: iter(()))
    monkeypatch.setattr(_search, "_STEP", step)
    random = np.random.default_rng(0)
    for _ in range(100 * EFFORT):
        problem = random_graph(random, int(random.integers(1, 14)), random.uniform(0, 1.1))
        state, best = SolveState(Program.of(problem)), heaviest(problem)
        assert OrderedGraph.of(state.program).ceilings().max(initial=0) >= best * (1 - 1e-12)
        finish(_search.CliqueSearch(state).steps())
        assert state.proved and state.primal_bound == pytest.approx(best, rel=1e-6)


def test_neighbourhoods_of_several_words(monkeypatch):
    """Four groups with no edge inside have many neighbours, and few cliques."""
    monkeypatch.setattr(_search, "improve_clique", lambda *arguments: iter(()))
    monkeypatch.setattr(_search, "_STEP", 1e-3)
    random, size = np.random.default_rng(1), 48
    for _ in range(3 * EFFORT):
        group, n = np.arange(4 * size) // size, 4 * size
        present = (group[:, None] < group) & (random.random((n, n)) < 0.97)
        weights = random.uniform(1, 9, (n, n)) * present
        table = np.where(present, weights, -np.inf).reshape(4, size, 4, size)
        total = sum(
            np.expand_dims(table[a, :, b], tuple({0, 1, 2, 3} - {a, b}))
            for a, b in zip(*np.triu_indices(4, 1))
        )
        problem = Problem(weights)
        problem._ask_for_a_clique(sparse.csr_array(present | present.T))
        assert solve(problem).objective == pytest.approx(total.max(), rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "search", "cuts"])
def test_a_graph_and_its_rows_agree(method):
    random = np.random.default_rng(2)
    for _ in range(20 * EFFORT):
        problem = random_graph(random, int(random.integers(2, 13)), random.uniform(0.2, 1))
        best = pytest.approx(heaviest(problem), rel=1e-6)
        assert solve(pickle.loads(pickle.dumps(problem)), method=method).objective == best
        assert (
            solve(problem.with_rows(np.zeros(len(problem.nodes))), method=method).objective == best
        )


def test_a_time_limit_leaves_a_clique_and_a_bound():
    problem = random_graph(np.random.default_rng(3), 110, 0.7)
    result, best = solve(problem, time_limit=0), solve(problem)
    assert result.status == "time_limit" and result.objective <= best.objective <= result.bound


def test_a_large_sparse_graph_stays_sparse(tmp_path):
    n, planted = 30_000, [7, 500, 12_345, 29_999]
    edges = [f"e {v} {v + 1} 5" for v in range(1, n)]
    edges += [f"e {u} {v} 1" for u in planted for v in planted if u < v]
    (path := tmp_path / "ring.clq").write_text("\n".join([f"p edge {n} {len(edges)}", *edges]))
    problem = read(path)
    result = solve(problem)
    assert (result.status, result.objective, result.selected) == ("optimal", 6, planted)
    assert problem.value(planted) == 6 and "rows=449954995" in repr(problem)
    assert problem.edge_weights[6, 499] == 1
    with pytest.raises(InputError, match="a row for each missing edge"):
        solve(problem, method="plain")


def test_changes_to_the_dense_view_count(tmp_path):
    (path := tmp_path / "path.clq").write_text("p edge 3 2\ne 1 2 5\ne 2 3 4\n")
    problem = read(path)
    problem.edge_weights[1, 2] = problem.edge_weights[2, 1] = 6
    assert solve(problem).selected == [2, 3]
    problem.upper[:] = 2
    assert solve(problem).selected == [1, 2, 3]


@pytest.mark.parametrize("heuristic", [False, True])
def test_a_graph_with_a_capacity_agrees_with_enumeration(heuristic, monkeypatch):
    random = np.random.default_rng(8)
    monkeypatch.setattr(_forms, "_MANY_CONFLICTS", 0)
    if not heuristic:
        monkeypatch.setattr(_search, "improve_clique", lambda *arguments: iter(()))
    for _ in range(150 * EFFORT):
        n = int(random.integers(1, 11))
        graph = random_graph(random, n, random.uniform(0.2, 0.8))
        sizes = random.integers(0, random.choice([2, 9]), n) / random.choice([1, 10])
        sizes *= np.where(random.random(n) < random.choice([0, 0.3]), -1, 1)
        problem = Problem(
            graph.edge_weights,
            node_weights=graph.node_weights,
            alpha=sizes,
            beta=sizes @ (random.random(n) < 0.35),
            sense=random.choice(["<=", "<=", "==", ">="]),
            maximize=graph.maximize,
        )
        problem._ask_for_a_clique(graph._graph)
        check_result(problem, solve(problem))


def test_a_capacity_leaves_a_large_sparse_graph_sparse(tmp_path):
    n = 20_000
    edges = [(k, k + 1) for k in range(1, n)] + [(1, 3), (1, 4), (2, 4)]
    lines = "".join(f"e {u} {v}\n" for u, v in edges)
    (path := tmp_path / "path.clq").write_text(f"p edge {n} {len(edges)}\n{lines}")
    assert [solve(path, capacity=k).objective for k in (3, 9)] == [3, 4]
    rows = experiments.run([read(path, capacity=3)], tmp_path / "runs.jsonl", methods=["auto"])
    assert [row["objective"] for row in rows] == [3]


def test_a_capacity_bounds_the_cliques_of_an_unweighted_graph(tmp_path):
    edges = np.argwhere(np.triu(np.random.default_rng(0).random((900, 900)) < 0.5, 1)) + 1
    lines = "".join(f"e {u} {v}\n" for u, v in edges)
    (path := tmp_path / "random.clq").write_text(f"p edge 900 {len(edges)}\n{lines}")
    result = solve(path, capacity=5, time_limit=60)
    assert (result.status, result.objective) == ("optimal", 5) and result.work < 1
