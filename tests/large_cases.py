"""Random problems on both sides of each size at which the code changes its ways.

Two kinds have an exact oracle at any size: dense ones in which at most three items fit, which are
enumerated, and ones whose pairs lie in a narrow band, which dynamic programming solves.
"""

import numpy as np

from pyomo_mewcp import Problem

#: The thresholds: odd cycles, the concave bound's extra shifts, its surrogate, the depth-first
#: search, the window of the cuts, all eigenvalues, the semidefinite bound, classes and the tabu
#: search, the conflict graph, and the dense view of a sparse problem.
THRESHOLDS = (40, 100, 250, 300, 400, 500, 800, 1000, 2000, 2500)
#: Dense problems are drawn up to this size.
_MOST_DENSE = 1100


class LargeCase:
    def __init__(self, seed):
        self.random = random = np.random.default_rng([seed, 2])
        threshold, above = THRESHOLDS[seed // 2 % len(THRESHOLDS)], seed % 2
        offset = int(random.integers(1, 4 + threshold // 20))
        self.n = n = threshold + (offset if above else -offset)
        self.linear = random.integers(-20, 40, n) * float(random.random() < 0.7)
        #: Each as entries and two sides.
        self.rows = []
        #: What a unit of the first row's load costs beyond `self.free_load`, if that is allowed.
        self.price, self.free_load = None, 0
        self.dense = n <= _MOST_DENSE and random.random() < 0.6
        self.best = self._few_fit() if self.dense else self._banded()
        self.scale = float(random.choice([1, 1, 1 / 7]))
        self.sign = int(random.choice([1, -1]))
        self.order = random.permutation(n)

    def _few_fit(self):
        random, n = self.random, self.n
        if random.random() < 0.4:
            places = random.integers(0, 100, (n, 2))
            self.pairs = np.rint(np.linalg.norm(places[:, None] - places, axis=2))
        else:
            upper = np.triu(random.integers(random.choice([-50, 0]), 100, (n, n)), 1)
            upper *= random.random((n, n)) < min(1.0, random.choice([20, 100]) / n)
            self.pairs = 1.0 * (upper + upper.T)
        if random.random() < 0.4:
            self.rows.append((np.ones(n), random.choice([-np.inf, 3]), 3))
        else:
            self.rows.append((random.integers(26, 60, n), -np.inf, 100))
            if random.random() < 0.4:
                self.price, self.free_load = 1.5, 80
        for _ in range(random.choice([0, 0, 1, 2])):
            self.rows.append((random.integers(1, 30, n), -np.inf, random.integers(25, 60)))
        for _ in range(random.choice([0, 0, 8])):
            self.rows.append((1.0 * (random.random(n) < 0.1), -np.inf, 1))
        return self._best_of_three()

    def _best_of_three(self):
        """Three items of no weight and no size stand for choosing fewer."""
        linear, pairs = np.pad(self.linear, (0, 3)), np.pad(self.pairs, (0, 3))
        rows = [(np.pad(a, (0, 3)), lower, upper) for a, lower, upper in self.rows]
        first, second = np.triu_indices(len(linear), 1)
        two, best = linear[first] + linear[second] + pairs[first, second], -np.inf
        # A third item can add no more than this, which spares most of the pairs.
        promise = two + (linear.max() + pairs.max(axis=1)[first] + pairs.max(axis=1)[second])
        for batch in np.array_split(np.argsort(-promise), len(two) // 500 + 1):
            if promise[batch[0]] <= best:
                break
            i, j = first[batch], second[batch]
            values = two[batch, None] + linear + pairs[i] + pairs[j]
            values[np.arange(len(i)), i] = values[np.arange(len(i)), j] = -np.inf
            for r, (a, lower, upper) in enumerate(rows):
                load = (a[i] + a[j])[:, None] + a
                values[(load < lower) | (load > upper)] = -np.inf
                if r == 0 and self.price:
                    values -= self.price * (load - self.free_load).clip(0)
            best = max(best, values.max())
        return best

    def _banded(self):
        random, n, width = self.random, self.n, 4
        band = random.integers(-30, 31, (n, width)) * (random.random((n, width)) < 0.85)
        self.pairs = np.zeros((n, n))
        for distance in range(1, width + 1):
            later = np.arange(distance, n)
            self.pairs[later, later - distance] = band[distance:, distance - 1]
        self.pairs += self.pairs.T
        if random.random() < 0.4:  # a maximum cut
            self.linear = -self.pairs.sum(axis=1) / 2
        most = int(random.integers(3, 30)) if random.random() < 0.5 else None
        if most:
            self.rows.append((np.ones(n), -np.inf, most))
        # The best value for each choice among the last few items, and each count so far.
        states = np.arange(2**width)
        recent = states[:, None] >> np.arange(width) & 1
        best = np.full((2**width, 1 + (most or 0)), -np.inf)
        best[0, 0] = 0.0
        for i in range(n):
            taken = best + (self.linear[i] + recent @ band[i])[:, None]
            if most:
                taken = np.pad(taken, ((0, 0), (1, 0)), constant_values=-np.inf)[:, :-1]
            following = np.full_like(best, -np.inf)
            np.maximum.at(following, 2 * states % 2**width, best)
            np.maximum.at(following, (2 * states + 1) % 2**width, taken)
            best = following
        return best.max()

    def worth(self, x):
        """The value of a point of the problem, before its scale and sign."""
        x = np.asarray(x, dtype=float)[np.argsort(self.order)]
        if not all(lower <= a @ x <= upper for a, lower, upper in self.rows):
            return -np.inf
        paid = self.price * max(self.rows[0][0] @ x - self.free_load, 0) if self.price else 0.0
        return self.linear @ x + x @ self.pairs @ x / 2 - paid

    def problem(self):
        """Without the price, which needs a continuous variable."""
        factor, order = self.sign * self.scale, self.order
        problem = Problem(
            factor * self.pairs[np.ix_(order, order)],
            node_weights=factor * self.linear[order],
            maximize=self.sign > 0,
        )
        for a, lower, upper in self.rows:
            problem = problem.with_rows(a[order], lower, upper)
        return problem
