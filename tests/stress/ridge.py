"""The awkward regressions and long paths, with a ridge term from faint to pure."""

from tests.stress import regression, regression_paths

RIDGES = [1e-9, 1e-3, 0.1, 0.5, 0.9, 0.999, 1.0]


def check(seed):
    ridge = RIDGES[seed % len(RIDGES)]
    if seed % 11 == 0:
        return regression_paths.check(seed, ridge=ridge)
    return regression.check(seed, ridge=ridge)
