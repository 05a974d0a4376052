"""``python -m tests.stress COUNT``: check that many awkward problems, shared among the models."""

import argparse
import sys

import joblib

from tests.stress import (
    concave,
    dispersed,
    networks,
    overlap,
    regression,
    regression_paths,
    responses,
    ridge,
    sparse_networks,
    structured,
    survival,
)

SHARES = {
    regression: 0.15,
    dispersed: 0.1,
    concave: 0.05,
    overlap: 0.1,
    ridge: 0.05,
    responses: 0.1,
    survival: 0.1,
    regression_paths: 0.05,
    networks: 0.15,
    sparse_networks: 0.05,
    structured: 0.1,
}
LEAST_CONVERGED = 0.999


def outcome(check, seed):
    # A bounds error in a compiled function that cannot raise is only passed to this hook.
    ignored = []
    sys.unraisablehook = ignored.append
    try:
        converged = check(seed)
    except Exception as error:
        return f"FAILED: {error!r}"
    if ignored:
        return f"FAILED: {ignored[0].exc_value!r} in {ignored[0].object}"
    return "converged" if converged else "not converged"


def main():
    parser = argparse.ArgumentParser("python -m tests.stress", description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    everything = []
    for model, share in SHARES.items():
        seeds = range(options.first, options.first + round(share * options.count))
        outcomes = joblib.Parallel(-1)(joblib.delayed(outcome)(model.check, s) for s in seeds)
        print(f"{model.__name__}: {outcomes.count('converged')} of {len(seeds)} converged")
        for seed, text in zip(seeds, outcomes, strict=True):
            if text != "converged":
                print(f"  seed {seed}: {text}", flush=True)
        everything += outcomes
    failed = any(text.startswith("FAILED") for text in everything)
    return failed or everything.count("converged") < LEAST_CONVERGED * len(everything)


if __name__ == "__main__":
    sys.exit(main())
