import re
import runpy
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import numpy as np
import pytest

import gstruct as gs

FOLDER = Path(__file__).parents[2] / "vignettes"
NAMES = sorted(script.stem for script in FOLDER.glob("*.py") if script.stem != "render")

# A reader should meet no warning, though these tests have no screen to show figures on.
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "error::RuntimeWarning", "ignore:FigureCanvasAgg is non-interactive"
)


def run(name):
    return runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")


@pytest.mark.parametrize("name", NAMES)
def test_a_vignette_runs_anywhere_with_only_the_bundled_data(name, without_data, capsys):
    run(name)
    printed = capsys.readouterr().out
    assert "## The answer" in printed
    assert "## What the data cannot support" in printed
    assert not re.search(r"\bnan\b", printed)
    assert len(plt.get_fignums()) == (FOLDER / f"{name}.md").read_text("utf-8").count("![")
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("name", NAMES)
def test_the_rendered_page_is_of_the_current_script(name):
    page = (FOLDER / f"{name}.md").read_text("utf-8")
    cells = jupytext.read(FOLDER / f"{name}.py").cells
    shown = [cell.source for cell in cells if "prose" not in cell.metadata.get("tags", ())]
    assert [source for source in shown if source not in page] == [], "Run make vignettes."


def test_webkb_has_the_common_pairs_of_the_thesis(data_file):
    data_file("webkb-test-stemmed.txt")
    scope = run("webpages")
    assert (scope["source"], scope["fit"].lam1, scope["fit"].lam2) == ("WebKB", 0.005, 0.003)
    pairs = {frozenset(pair) for pair in scope["common"][["source", "target"]].to_numpy()}
    for pair in ["oper-system", "softwar-engin", "program-languag"]:
        assert frozenset(pair.split("-")) in pairs


@pytest.mark.filterwarnings("ignore:The best lam")
def test_stocks_takes_a_table_with_gaps_and_no_sectors(without_data, monkeypatch):
    prices = gs.datasets.load_stocks()[0].loc["2006-12":"2009"].iloc[::-1, :7].copy()
    prices.iloc[5, 0] = np.nan
    prices.to_csv("mine.csv")
    monkeypatch.setenv("STOCK_PRICES", "mine.csv")
    fit = run("stocks")["fit"]
    assert list(fit.nodes) == list(prices.columns[1:])
    assert list(fit.classes) == [2007, 2008, 2009]


SCRIPT = """\
# %% [markdown]
# # Title

# %% figure="line" alt="A line"
import matplotlib.pyplot as plt

plt.figure(figsize=(1, 1)).add_subplot().plot([0, 1])
print(6 * 7)

# %% tags=["prose"]
print(f"It is {1 + 1}.")
"""


def test_rendering_is_repeatable_and_a_failure_keeps_the_old_page(tmp_path):
    render = runpy.run_path(str(FOLDER / "render.py"))["render"]
    script, page = tmp_path / "toy.py", tmp_path / "toy.md"
    figure = tmp_path / "figures" / "toy-line.svg"
    script.write_text(SCRIPT)
    render(script)
    text, drawing = page.read_text(), figure.read_text()
    assert text.startswith("# Title\n\n```python\nimport matplotlib")
    assert "```text\n42\n```\n\n![A line](figures/toy-line.svg)\n\nIt is 2.\n" in text
    assert "1 + 1" not in text
    render(script)
    assert figure.read_text() == drawing

    script.write_text(SCRIPT.replace(' figure="line"', ""))
    with pytest.raises(ValueError, match="draws one figure"):
        render(script)
    assert (page.read_text(), figure.read_text()) == (text, drawing)
