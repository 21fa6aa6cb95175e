"""`separate` against NumPy vectorised over t and i, and its memory at n = 2,000."""

import resource
import sys
import timeit

import numpy as np

from pyomo_mewcp import separate


def point(n):
    random = np.random.default_rng(0)
    x = random.random(n)
    low, high = np.maximum(np.add.outer(x, x) - 1, 0), np.minimum.outer(x, x)
    y = np.triu(low + random.random((n, n)) * (high - low), 1)
    alpha = random.uniform(-20, 50, n)
    return x, y + y.T, alpha, alpha @ x


def with_numpy(x, y, alpha, beta, count):
    """The largest violations of the three families. It builds no coefficients."""
    found = []
    for s in range(len(x)):
        ys, yst, xt = y[s], y[s][:, None], x[:, None]
        w = ys + y - x
        lower = np.maximum(np.maximum(ys + yst - x[s], y + yst - xt), np.maximum(w, 0))
        upper = np.minimum(np.minimum(ys, y), np.minimum(w + 1 - x[s] - xt + yst, yst))
        a = np.tile(alpha, (len(x), 1))
        a[:, s] = 0
        np.fill_diagonal(a, 0)
        small = (a * np.where(alpha > 0, lower, upper)).sum(axis=1)
        large = (a * np.where(alpha > 0, upper, lower)).sum(axis=1)
        st = small - (beta - alpha[s] - alpha) * ys
        mixed = a @ ys - large - (beta - alpha[s]) * (x[s] - ys)
        reverse = small - (a * w).sum(axis=1) - beta * (1 - x[s] - x + ys)
        found += [st[s + 1 :], np.delete(mixed, s), reverse[s + 1 :]]
    return -np.sort(-np.concatenate(found))[:count]


data = point(300)
assert np.allclose([c.violation for c in separate(*data, max_cuts=100)], with_numpy(*data, 100))
ours = min(timeit.repeat(lambda: separate(*data, max_cuts=100), number=1, repeat=30))
theirs = min(timeit.repeat(lambda: with_numpy(*data, 100), number=1, repeat=5))
print(
    f"n = 300: {ours * 1e3:.1f} ms, NumPy {theirs * 1e3:.0f} ms: {theirs / ours:.0f} times as fast"
)

data = point(2000)
seconds = timeit.timeit(lambda: separate(*data, max_cuts=100), number=1)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (
    20 if sys.platform == "darwin" else 10
)
print(f"n = 2,000: {seconds:.1f} s, and the process peaked at {peak:.0f} MB")
