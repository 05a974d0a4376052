"""Which risk factors predict a baby's weight? Prints two summaries and saves three plots."""

from pathlib import Path

import gstruct as gs

FORMULA = "bwt ~ bs(age, df=3) + bs(lwt, df=3) + C(race) + smoke + ht + ui"


def main() -> None:
    births = gs.datasets.load_birthwt()
    cv = gs.cv_sgl(FORMULA, births, seed=0)
    fit = cv.best()
    print(cv.summary(), fit.summary(), sep="\n\n", end="\n\n")

    folder = Path("output")
    folder.mkdir(exist_ok=True)
    plots = {
        "cv": cv.plot(),
        "path": cv.path.plot(scaled=True),
        "coefficients": fit.plot(scaled=True),
    }
    for name, ax in plots.items():
        file = folder / f"birthwt_{name}.png"
        ax.figure.savefig(file, dpi=150)
        print(f"Saved {file}")


if __name__ == "__main__":
    main()
