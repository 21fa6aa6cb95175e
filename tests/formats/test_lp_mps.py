"""LP and MPS files as people write and damage them, and what can be done with the problem."""

import gzip
import json
import pickle

import numpy as np
import pytest

from pyomo_mewcp import InputError, Result, experiments, export, solve
from pyomo_mewcp.cli import main

INF = np.inf
LP = """\\ The optimum is 4.25, at x = 1.5, k = 2 and z = 1.
Minimize
 cost: - 4 x - 4.5 k + z + [ 2 x ^ 2 + 2 k ^ 2 ] / 2 + 12
Subject To
 on: x - 1.5 z <= 0
 ball: [ x ^ 2 + k ^ 2 ] <= 9
Bounds
 k <= 5
Generals
 k
Binaries
 z
End
"""
MPS = """NAME small
ROWS
 N cost
 L on
 L ball
COLUMNS
 x cost -4 on 1
 M 'MARKER' 'INTORG'
 k cost -4.5
 z cost 1 on -1.5
 M 'MARKER' 'INTEND'
RHS
 rhs cost -12 ball 9
BOUNDS
 UP bnd k 5
QUADOBJ
 x x 2
 k k 2
QCMATRIX ball
 x x 1
 k k 1
ENDATA
"""
BINARY = "max\n a + [ 6 a*b - 2 b*c + 4 c^2 ]/2 + 5 one\nst\n a+b+c <= 2\n"
BINARY += "bounds\n one = 1\nbin\n a b c\nend"


def lp(objective, constraints="", rest=""):
    return f"min\n {objective}\nst\n {constraints}\n{rest}\nend\n"


@pytest.mark.parametrize("text", [LP, MPS], ids=["lp", "mps"])
def test_every_value_is_given_by_name(load, text):
    problem = load(gzip.compress(text.replace("\n", "\r\n").encode()))
    seen = []
    result = solve(pickle.loads(pickle.dumps(problem)), on_solution=seen.append)
    assert (result.status, result.selected) == ("optimal", ["z"])
    assert result.objective == pytest.approx(4.25)
    assert result.values == pytest.approx({"x": 1.5, "k": 2, "z": 1})
    assert (seen[-1].selected, seen[-1].values) == (["z"], pytest.approx(result.values))
    assert "selected   z\nvalues     x = 1.5, k = 2\n" in str(result)


def test_the_command_prints_the_values(tmp_path, capfd):
    (path := tmp_path / "model.mps").write_text(MPS)
    assert main(["solve", str(path), "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["values"] == pytest.approx({"x": 1.5, "k": 2, "z": 1})


def test_any_result_has_values():
    result = solve({("a", "b"): 2, ("b", "c"): 1}, beta=2)
    assert result.values == {"a": 1, "b": 1, "c": 0}
    assert "values" not in str(result)
    del vars(result)["values"]
    assert pickle.loads(pickle.dumps(result)).values == {}
    many = Result("optimal", 1, 1, [], 0, "search", values=dict.fromkeys(range(13), 0.5))
    assert "9 = 0.5 and 3 more" in str(many)


def test_lp_as_it_is_typed(load):
    problem = load(
        "MAXIMISE 3x+2e1y-x - [x^2-4x*y]/2\n  Subject To:\n x+y+3=<5 \\ a remark\n r: -1<=x-y<=4\n"
        " 2>=y\n 0 <= 1\n e: >= -1\n  BOUNDS\n x Free\n -Inf<=y<=1e30\n  END"
    )
    assert (problem.maximize, problem.node_weights.tolist()) == (True, [2, 20])
    assert problem.terms.coefficient.tolist() == [-0.5, 2]
    assert problem.rows.toarray().tolist() == [[1, 1], [1, -1], [0, 1], [0, 0], [0, 0]]
    assert problem.lower.tolist() == [-INF, -1, -INF, -INF, -1]
    assert problem.upper.tolist() == [2, 4, 2, 1, INF]
    assert (problem.low.tolist(), problem.high.tolist()) == ([-INF] * 2, [INF] * 2)


def test_a_variable_may_be_called_like_a_heading(load):
    text = "min\n x + gen + y\nbinary\n x\n gen\n y\nend"
    assert load(text).high.tolist() == [1, 1, 1]
    with pytest.raises(InputError, match="line 5: gen may be a heading or a variable"):
        load(text.replace("\n ", "\n"))


def test_mps_ranges_and_default_bounds(load, caplog):
    problem = load(
        "OBJSENSE\nMAXIMIZE\nROWS\n N o\n L a\n G b\n E c\n E d\n N free\nCOLUMNS\n"
        " M 'MARKER' 'INTORG'\n i o 1\n j o 1\n M 'MARKER' 'INTEND'\n x o 1\nRHS\n a 5 b 5\n"
        " c 5 d 5\nRANGES\n r a -2 b -2\n r c 2 d -2\nBOUNDS\n LO j 2\n UP x -1\nENDATA\n"
    )
    assert problem.maximize
    assert problem.lower.tolist() == [3, 5, 5, 3, -INF]
    assert problem.upper.tolist() == [5, 7, 7, 5, INF]
    assert (problem.low.tolist(), problem.high.tolist()) == ([0, 2, -INF], [1, INF, -1])
    assert "negative upper bound" in caplog.text and "such as free" in caplog.text


@pytest.mark.parametrize(("text", "name"), [(LP, "a.lp"), (MPS, "a.mps")], ids=["lp", "mps"])
def test_a_file_that_is_cut_anywhere_is_refused(load, text, name):
    for length in range(len(text) - 1):
        with pytest.raises(InputError):
            load(text[:length], name)


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (LP, "] / 2", "]", "line 3: expected '/ 2'"),
        (LP, "1.5 z", "1,5 z", "line 5: .* found ','"),
        (LP, "1.5 z", "1e999 z", "not a finite number"),
        (LP, "1.5 z", "x * z", "for a product"),
        (LP, "z <= 0", "z <= 2 k", "a single number"),
        (LP, "[ x ^ 2", "[ x ^ 3", "line 6: .* found '3'"),
        (LP, "[ x ^ 2", "[ x * k * z", "at most two factors"),
        (LP, "k <= 5", "1 <= k >= 5", "no range"),
        (LP, "Subject To\n", "", "line 4: expected 'Subject To'"),
        (LP, "End", "SOS\n s: S1:: x:1 k:2\nEnd", "SOS constraints are not read"),
        (LP, "End", "End\nMinimize", "text follows"),
        (MPS, "-4.5", "-4,5", "line 9: '-4,5'"),
        (MPS, "x cost -4 on", "x cost -4 no", "'no' is not in ROWS"),
        (MPS, "x cost -4 on", "x cost -4 cost", "twice"),
        (MPS, " L on", " L on off", "no spaces"),
        (MPS, "bnd k", "bnd q", "'q' is not in COLUMNS"),
        (MPS, "ball 9", "ball 9\n other on 1", "sets rhs and other"),
        (MPS, " k k 2", " x k 2\n k x 2", "in QUADOBJ twice"),
        (MPS, " k k 1", " x k 1", "not symmetric"),
        (MPS, "BOUNDS", "LIMITS", "LIMITS is not a section"),
    ],
    ids=lambda given: given[:12],
)
def test_a_damaged_file_is_refused(load, text, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load(text.replace(old, new), "a.lp" if text is LP else "a.mps")


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (lp("x + 2 y", "x + y >= 1.5"), 1.5),
        (lp("z + [ - 2 x * z ] / 2", "x + y <= 7.5", "bin\n z"), -6.5),
        (lp("z + [ - 2 k * z ] / 2", "2 k - y <= 0\n y <= 9", "gen k\nbin z"), -3),
        (lp("- z + [ 2 x ^ 2 - 12 x * z + 18 z ^ 2 ] / 2", "", "bounds\n x free\nbin\n z"), -1),
        (lp("[ 2 x * c + 2 c ^ 2 ] / 2", "x >= 2\n c = 3"), 15),
        (lp("- x", "[ - x ^ 2 ] + 5 z >= -4", "bin\n z"), -3),
        (lp("- a - b", "[ a * b + a ^ 2 ] = 1", "bin\n a b"), -1),
        (lp("- 5.2 k + [ 2 k ^ 2 ] / 2", "", "bounds\n k free\ngen\n k"), -6.6),
        (lp("2 c", "", "bounds\n c = 1.5"), 3),
    ],
)
def test_terms_become_products_and_convex_forms(load, text, optimum):
    result = solve(load(text))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))


@pytest.mark.parametrize(
    ("text", "status"),
    [
        (lp("- x + z", "x - z >= 0", "bin\n z"), "unbounded"),
        (lp("x", "", "bounds\n x <= -1"), "infeasible"),
        (lp("[ 2 x ^ 2 ] / 2", "", "bounds\n x <= -1"), "infeasible"),
        (lp("k", "k = 0.5", "gen\n k"), "infeasible"),
        (lp("x", "[ x ^ 2 ] <= -1"), "infeasible"),
    ],
)
def test_a_model_without_an_optimum(load, text, status):
    assert solve(load(text)).status == status


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lp("[ 2 w ^ 2 + 2 x * y ] / 2"), "the objective in x, y are not convex"),
        (lp("x", "c: [ x ^ 2 ] >= 1"), "of c in x are not concave"),
        (lp("x", "c: [ x ^ 2 ] = 1"), "c is an equality"),
        (lp("[ 2 j * k ] / 2", "", "gen\n j k"), "give these integers bounds"),
        (lp("[ 2 x * z ] / 2", "", "bin\n z"), "upper bound; give them to x"),
    ],
)
def test_what_is_not_convex_is_refused_by_name(load, text, cause):
    with pytest.raises(InputError, match=cause):
        solve(load(text))


def test_a_binary_model_serves_as_any_problem(load, tmp_path):
    problem = load(BINARY)
    result = solve(problem)
    assert (result.objective, result.selected) == (9, ["a", "b"])
    assert problem.value(["a", "c", "one"]) == 8
    assert problem.edge_weights[0, 1] == 3
    assert solve(problem.with_rows([0, 1, 0, 0], upper=0)).objective == 8
    assert solve(load(BINARY, minimize=True)).objective == 5
    export(problem, tmp_path / "linear.lp")
    assert solve(tmp_path / "linear.lp").objective == 9


def test_what_needs_binaries_refuses_other_models(load, tmp_path):
    problem = load(LP)
    for use in (
        lambda: problem.value(["z"]),
        lambda: problem.edge_weights,
        lambda: export(problem, tmp_path / "out.lp"),
        lambda: experiments.run([problem], tmp_path / "out.jsonl"),
        lambda: experiments.plot_solution(problem, ["z"]),
    ):
        with pytest.raises(InputError, match="not binary: x, k; use solve"):
            use()
    for option in ({"capacity": 2}, {"exactly": True}, {"nodes": "nodes.csv"}):
        with pytest.raises(InputError, match="leave out --capacity"):
            load(LP, **option)
    with pytest.raises(InputError, match="has the format lp"):
        load(LP, format="edges")


@pytest.mark.parametrize("seed", range(8))
def test_squares_of_named_sums_of_binaries_are_multiplied_out(load, seed):
    random = np.random.default_rng(seed)
    sums, gains = random.integers(1, 9, (2, 5)), random.integers(1, 30, 5)

    def linear(weights):
        return " ".join(f"{w:+} x{k}" for k, w in enumerate(weights))

    rows = [f"{linear(sums[0])} - 2 s = 7", f"{linear(sums[1])} + t = 3", "x0 + [ t^2 ] <= 50"]
    rest = "Bounds\ns free\n-9 <= t <= 1\nBinaries\nx0 x1 x2 x3 x4\n"
    text = lp(f"{linear(-gains)} + [ 6 s^2 + 2 s * t + 2 t^2 ] / 2", "\n".join(rows), rest)
    x = np.indices([2] * 5).reshape(5, -1).T
    s, t = (x @ sums[0] - 7) / 2, 3 - x @ sums[1]
    values = 3 * s**2 + s * t + t**2 - x @ gains
    result = solve(load(text))
    assert result.objective == pytest.approx(values[(x[:, 0] + t**2 <= 50) & (t <= 1)].min())
    assert result.status == "optimal" and "convex" not in result.parts
