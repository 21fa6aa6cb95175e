"""The search on several processes and on Dask, also when workers are lost."""

import math
import operator
import os
import signal
from contextlib import closing, contextmanager

import numpy as np
import pytest
from oracles import search, without_heuristic
from programs import leaves, near, random_program

from pyomo_mewcp import InputError, solve
from pyomo_mewcp.experiments import clique, densest
from pyomo_mewcp.presolve import Reduction
from pyomo_mewcp.runtime import _workers
from pyomo_mewcp.search import _engines, _tree
from pyomo_mewcp.search.relaxations._portfolio import Portfolio
from pyomo_mewcp.search.relaxations.lagrangian._bound import Lagrangian
from pyomo_mewcp.search.relaxations.semidefinite._bound import Semidefinite
from pyomo_mewcp.solving._check import start

pytestmark = pytest.mark.thorough

PROBLEM = clique(22, 11, "mixed", 1)
ONE_TREE = {"method": "search", "without": "convex,dynamic_programming"}


@pytest.fixture
def many_tasks(monkeypatch):
    """One tree with a weak bound, no heuristic, and tasks of one step."""
    monkeypatch.setattr(_engines, "without_slack_constraints", lambda *arguments: None)
    without_heuristic(monkeypatch)
    monkeypatch.setattr(_tree, "_ALONE", 0.0)
    monkeypatch.setattr(_tree, "_TASK", 0.0)
    monkeypatch.setattr(_engines, "Portfolio", lambda _: Portfolio([Lagrangian()], False))


@contextmanager
def on_tasks(kind, actions):
    """Take each action on the workers just after the task of its number has been handed out."""
    submit, done = kind.submit, []

    def watched(workers, key, task):
        submit(workers, key, task)
        if key in actions:
            done.append(key)
            actions[key](workers)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kind, "submit", watched)
        yield
    assert done == list(actions)


def kill_a_busy_child(workers):
    os.kill(list(workers._keys)[-1]._process.pid, signal.SIGKILL)


class Forgetful:
    """Workers in this process that lose a third of their tasks, and answer in any order."""

    def __init__(self, job):
        self._job, self._tasks = _workers._Parcel(_workers.pickle.dumps(job)), {}
        self._random = np.random.default_rng(0)

    def close(self):
        pass

    def count(self):
        return 3

    def submit(self, key, task):
        self._tasks[key] = _workers.pickle.dumps(task)

    def answers(self, wait):
        for key in self._random.permutation(list(self._tasks))[:1].tolist():
            packed = _workers._call(self._job, self._tasks.pop(key))
            yield key, _workers.pickle.loads(packed) if self._random.integers(3) else None


def test_lost_tasks_lose_no_subtree(many_tasks):
    random = np.random.default_rng(1)
    for case in range(40):
        program = random_program(random, amounts=case % 4 == 0)
        state = start(program, Reduction(program), math.inf, 0)
        search(state, None if program.binary.all() else Semidefinite(), Forgetful)
        assert state.proved and state.primal_bound == near(leaves(program)[1].max())


@pytest.fixture(scope="module")
def best():
    return solve(PROBLEM).objective


@pytest.mark.parametrize("lost", [[], [5], [5, 9]])
def test_local_workers_may_be_killed(best, many_tasks, lost, monkeypatch):
    monkeypatch.setattr(_workers, "is_alone", lambda: True)
    with on_tasks(_workers.LocalWorkers, {0: id} | dict.fromkeys(lost, kill_a_busy_child)):
        result = solve(PROBLEM, threads=2, **ONE_TREE)
    assert (result.status, result.objective) == ("optimal", best)


def test_ctrl_c_with_tasks_out_leaves_a_bound(best, many_tasks, monkeypatch):
    def interrupt(workers):
        raise KeyboardInterrupt

    monkeypatch.setattr(_workers, "is_alone", lambda: True)
    with on_tasks(_workers.LocalWorkers, {6: interrupt}):
        result = solve(PROBLEM, threads=2, **ONE_TREE)
    assert result.status == "interrupted" and best <= result.bound < math.inf


def test_workers_that_are_not_forked(monkeypatch):
    monkeypatch.setattr(_workers, "CAN_FORK", False)
    workers, answers = _workers.LocalWorkers(1, math.sqrt), []
    try:
        while not workers.count():
            list(workers.answers(wait=True))
        workers.submit(7, 9.0)
        while not answers:
            answers += workers.answers(wait=True)
    finally:
        workers.close()
    assert answers == [(7, 3.0)]


def test_on_dask_with_a_worker_killed(best, many_tasks):
    distributed = pytest.importorskip("distributed")

    def kill_one(workers):
        os.kill(min(workers._client.run(os.getpid).values()), signal.SIGKILL)

    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", silence_logs=50, **settings) as cluster:
        with on_tasks(_workers.DaskWorkers, {6: kill_one}):
            result = solve(PROBLEM, scheduler=cluster.scheduler_address, **ONE_TREE)
        assert (result.status, result.objective) == ("optimal", best)
        stopped = solve(densest(80, 30), scheduler=cluster.scheduler_address, time_limit=1.5)
        assert stopped.status == "time_limit" and stopped.bound < math.inf


def test_dask_tasks_go_to_different_workers():
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    settings = {"n_workers": 3, "threads_per_worker": 1, "dashboard_address": None}
    with (
        dask.config.set({"distributed.scheduler.work-stealing": False}),
        distributed.LocalCluster(host="127.0.0.1", **settings) as cluster,
        closing(_workers.connect(cluster.scheduler_address)) as client,
    ):
        workers = _workers.DaskWorkers(client, operator.methodcaller("__call__"))
        answers = {}
        for key in range(3):
            workers.submit(key, os.getpid)
        while len(answers) < 3:
            answers.update(workers.answers(wait=True))
    assert len(set(answers.values())) == 3


def test_a_scheduler_that_is_no_address():
    with pytest.raises(InputError, match="Dask"):
        solve(PROBLEM, scheduler="nothing://")
