"""Several bounds as one: the cheap one first, and the next only where that settles nothing."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._bqp import FREE
from ._contract import AGAIN, Bound, Estimate, Subproblem


class Chain:
    def __init__(self, *bounds: Bound) -> None:
        self._bounds = bounds
        self.name = " + ".join(bound.name for bound in bounds)
        self.max_nodes = bounds[0].max_nodes

    def evaluate(self, node: Subproblem) -> Estimate:
        n, state = node.bqp.n, node.state
        starts: list[tuple[Any, Any]] = [(None, None)] * len(self._bounds)
        for k, (warm, since) in enumerate(node.warm or ()):
            if warm is not None:  # a bound that was passed over has missed earlier fixings too
                starts[k] = warm, since.copy()
                starts[k][1][since == FREE] = node.fixed_since
        total: Estimate | None = None
        for k, bound in enumerate(self._bounds):
            if total is not None and n > bound.max_nodes:
                continue
            new = bound.evaluate(replace(node, warm=starts[k][0], fixed_since=starts[k][1]))
            starts[k] = new.warm, np.full(n, FREE, np.int8)
            if total is not None:
                lead = new if new.bound <= total.bound else total
                down, up = np.minimum(new.down, total.down), np.minimum(new.up, total.up)
                new = replace(lead, down=down, up=up, work=new.work + total.work)
            total = new
            node.report(total.bound)
            settled = (np.minimum(total.down, total.up) < state.cutoff).mean()
            if total.bound < state.cutoff or settled >= AGAIN or state.should_stop():
                break
        assert total is not None
        return replace(total, warm=starts)
