"""Seeded random models, as Pyomo, Gurobi, CPLEX and HiGHS write them, are read as the same."""

from types import SimpleNamespace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_mewcp import read, solve

INF = np.inf
#: The type, and the bounds.
DOMAINS = [
    *[("B", 0, 1)] * 2,
    *[("I", *ends) for ends in [(0, INF), (-INF, INF), (-3, 4), (2, INF), (-INF, -2), (0, 7)]],
    *[("C", *ends) for ends in [(0, INF), (-INF, INF), (-INF, -1.5), (-2.5, 0), (0, 4), (3, 3)]],
]
N, M = len(DOMAINS), 6
NAMES = ["gen", "inflow", "x(1)", *(f"v{k}" for k in range(3, N))]


def random_model(seed, quadratic_rows):
    """Function 0 is the objective, and function i the body of constraint i."""
    random = np.random.default_rng(seed)
    linear = random.integers(1, 40, (M + 1, N)) * random.integers(-1, 2, (M + 1, N)) / 4
    linear[0] += 100
    square = np.triu(random.integers(-9, 10, (M + 1, N, N)) * (random.random((M + 1, N, N)) < 0.2))
    square[1 + quadratic_rows :] = 0
    return SimpleNamespace(
        domains=[DOMAINS[k] for k in random.permutation(N)],
        linear=linear,
        square=square / 2,
        constant=float(random.integers(-9, 10)),
        maximize=bool(seed % 2),
        senses=["LGE"[k % 3] for k in range(seed, seed + M)],
        sides=random.integers(-9, 10, M).astype(float).tolist(),
    )


def products(square):
    return [(int(i), int(j), float(square[i, j])) for i, j in np.argwhere(square)]


def body(model, i, x):
    linear = sum(c * v for c, v in zip(model.linear[i].tolist(), x) if c)
    return linear + sum(c * x[j] * x[k] for j, k, c in products(model.square[i]))


def relation(expression, sense, side):
    if sense == "E":
        return expression == side
    return expression <= side if sense == "L" else expression >= side


def by_pyomo(model, path):
    m, x = pyo.ConcreteModel(), []
    for name, (kind, low, high) in zip(NAMES, model.domains):
        domain = {"B": pyo.Binary, "I": pyo.Integers, "C": pyo.Reals}[kind]
        x.append(pyo.Var(domain=domain, bounds=(low, high)))
        m.add_component(name, x[-1])
    m.o = pyo.Objective(expr=body(model, 0, x) + model.constant, sense=-1 if model.maximize else 1)
    m.c = pyo.ConstraintList()
    for i, (sense, side) in enumerate(zip(model.senses, model.sides), 1):
        m.c.add(relation(body(model, i, x), sense, side))
    m.write(
        path,
        io_options={
            "labeler": lambda part: part.name.strip("'").replace("[", "_").replace("]", "")
        },
    )


def by_gurobi(model, path):
    gurobi = pytest.importorskip("gurobipy")
    with gurobi.Env(params={"OutputFlag": 0}) as env, gurobi.Model(env=env) as m:
        x = [m.addVar(a, b, 0, kind, name) for name, (kind, a, b) in zip(NAMES, model.domains)]
        m.setObjective(body(model, 0, x) + model.constant, -1 if model.maximize else 1)
        for i, (sense, side) in enumerate(zip(model.senses, model.sides), 1):
            m.addConstr(relation(body(model, i, x), sense, side), f"c[{i},New-York]")
        m.write(path)


def by_cplex(model, path):
    m = pytest.importorskip("cplex").Cplex()
    kinds, low, high = zip(*model.domains)
    m.variables.add(model.linear[0].tolist(), low, high, "".join(kinds), NAMES)
    m.objective.set_sense(-1 if model.maximize else 1)
    m.objective.set_offset(model.constant)
    m.objective.set_quadratic_coefficients(
        [(i, j, 2 * c if i == j else c) for i, j, c in products(model.square[0])]
    )
    for i, (sense, side) in enumerate(zip(model.senses, model.sides), 1):
        linear = [list(range(N)), model.linear[i].tolist()]
        if model.square[i].any():
            square = list(zip(*products(model.square[i])))
            m.quadratic_constraints.add(linear, square, sense, side, f"q{i}")
        else:
            m.linear_constraints.add([linear], sense, [side])
    m.write(path)


def by_highs(model, path):
    m = highspy.Highs()
    m.silent()
    for k, (kind, low, high) in enumerate(model.domains):
        m.addCol(model.linear[0, k], low, high, 0, [], [])
        m.passColName(k, NAMES[k])
        m.changeColIntegrality(k, highspy.HighsVarType(int(kind != "C")))
    for row, sense, side in zip(model.linear[1:], model.senses, model.sides):
        m.addRow(-INF if sense == "L" else side, INF if sense == "G" else side, N, range(N), row)
    m.changeObjectiveOffset(model.constant)
    m.changeObjectiveSense(highspy.ObjSense(-1 if model.maximize else 1))
    i, j, c = map(np.array, zip(*products(model.square[0])))
    m.passHessian(N, len(c), 1, np.searchsorted(i, range(N + 1)), j, np.where(i == j, 2 * c, c))
    m.writeModel(path)


def slacks(values, lower, upper):
    """The distance to each finite side, in an order that does not depend on the rows'."""
    distances = np.append(values - lower, upper - values)
    return np.sort(distances[np.isfinite(distances)])


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("writer", [by_pyomo, by_gurobi, by_cplex, by_highs])
def test_a_written_model_is_read_as_the_same(tmp_path, writer, suffix, caplog):
    for seed in range(6):
        model = random_model(seed, 0 if writer is by_highs else 3)
        if writer is by_cplex:  # it takes no quadratic equality
            model.senses[:3] = "LGL"
        writer(model, path := str(tmp_path / f"model.{suffix}"))
        problem = read(path)
        own = [problem.nodes.index(name) for name in NAMES]
        kinds, low, high = zip(*model.domains)
        assert problem.integer[own].tolist() == [kind != "C" for kind in kinds]
        assert (tuple(problem.low[own]), tuple(problem.high[own])) == (low, high)

        x = np.ones(len(problem.nodes))  # a writer's own variable for the constant is 1
        x[own] = point = np.random.default_rng(seed).normal(size=N)
        row, first, second, coefficient = problem.terms
        found = np.append(problem.node_weights @ x + problem.constant, problem.rows @ x)
        np.add.at(found, row + 1, coefficient * x[first] * x[second])
        wanted = np.array([body(model, i, point) for i in range(M + 1)])
        if writer is by_cplex and suffix == "mps" and model.maximize and not problem.maximize:
            wanted[0] *= -1  # CPLEX negates all of the objective but its constant
        else:
            assert problem.maximize == model.maximize
        assert found[0] == pytest.approx(wanted[0] + model.constant)
        senses = np.array(model.senses)
        sides = (
            np.where(senses == "L", -INF, model.sides),
            np.where(senses == "G", INF, model.sides),
        )
        distances = slacks(found[1:], problem.lower, problem.upper)
        assert distances[distances != 0] == pytest.approx(slacks(wanted[1:], *sides))
    assert "model." not in caplog.text


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_gurobis(tmp_path, seed, suffix):
    gurobi, random = pytest.importorskip("gurobipy"), np.random.default_rng(seed)
    with gurobi.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gurobi.Model(env=env) as m:
        z = list(m.addVars(["New-York", "2nd", "a"], vtype="B", name="z").values())
        x = [m.addVar(-INF, name="x-1"), m.addVar(-2, 3, name="2x"), m.addVar(0, 4, 0, "I", "k")]

        def mix(variables):
            return sum(int(random.integers(-5, 6)) * v for v in variables)

        convex = sum(mix(x) ** 2 for _ in range(3)) + x[0] * x[0]
        sign = -1 if seed % 2 else 1
        m.setObjective(sign * (convex + mix(z) * mix(x + z) + 9 * mix(x) + 7), sign)
        m.addRange(x[0] + x[1], -3, 2)
        m.addConstr(mix(z) * mix(z) + z[0] * x[1] - x[0] * x[0] - x[1] * x[1] >= -3)
        m.write(path := str(tmp_path / f"model.{suffix}"))
        m.optimize()
        result = solve(path)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(m.ObjVal, rel=1e-4)
        assert result.values.keys() >= {v.VarName for v in m.getVars()}


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_pyomos_variables_that_have_only_quadratic_terms(tmp_path, suffix):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(bounds=(2, 5))
    m.z, m.free = pyo.Var(domain=pyo.Binary), pyo.Var()
    m.o = pyo.Objective(expr=m.x**2 + m.y**2 - 6 * m.y * m.z + 1)
    m.c = pyo.Constraint(expr=m.free**2 + m.y**2 <= 16)
    m.write(path := str(tmp_path / f"model.{suffix}"), io_options={"symbolic_solver_labels": True})
    result = solve(path)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-8))
    assert result.values["y"] == pytest.approx(3, abs=1e-2)


FEATURES = {
    "SOS": lambda m, x, y, z: m.addSOS(1, [x, y]),
    "indicator": lambda m, x, y, z: m.addGenConstrIndicator(z, True, x + y <= 1),
    "semi-continuous": lambda m, x, y, z: x.setAttr("VType", "S"),
    "general constraints": lambda m, x, y, z: m.addGenConstrAbs(x, y),
    "piecewise-linear": lambda m, x, y, z: m.setPWLObj(x, [0, 1, 2], [0, 2, 1]),
    "several objectives": lambda m, x, y, z: [m.setObjectiveN(v, k) for k, v in enumerate([x, y])],
    "several scenarios": lambda m, x, y, z: m.setAttr("NumScenarios", 2),
    "lazy constraints": lambda m, x, y, z: m.addConstr(x <= y).setAttr("Lazy", 2),
    "user cuts": lambda m, x, y, z: m.addConstr(x <= y).setAttr("Lazy", -1),
}


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("feature", FEATURES)
def test_gurobis_other_features_are_refused_by_name(tmp_path, feature, suffix):
    gurobi = pytest.importorskip("gurobipy")
    with gurobi.Env(params={"OutputFlag": 0}) as env, gurobi.Model(env=env) as m:
        x, y, z = m.addVar(1, 5, 1), m.addVar(0, 5, 1), m.addVar(vtype="B")
        m.addConstr(x + y + z >= 1)
        m.update()
        FEATURES[feature](m, x, y, z)
        m.write(path := str(tmp_path / f"model.{suffix}"))
    with pytest.raises(ValueError, match=rf"line \d+: {feature}.* not read"):
        read(path)
