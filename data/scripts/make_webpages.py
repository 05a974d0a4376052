"""Make webpages.csv, the term counts of pages from four manuals in Debian 12.

Usage, from the project's root:

    pip install beautifulsoup4 lxml scikit-learn snowballstemmer
    apt-get download git-doc postgresql-doc-15 python3.11-doc sqlite3-doc
    for package in *.deb; do dpkg-deb --extract "$package" manuals; done
    python data/scripts/make_webpages.py manuals/usr/share/doc
"""

import functools
import hashlib
import re
import sys
from collections import Counter, defaultdict
from pathlib import Path

import pandas as pd
import snowballstemmer
from bs4 import BeautifulSoup
from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS

DATA = Path(__file__).parent.parent
PAGES_PER_MANUAL = 200
N_TERMS = 600
MIN_WORDS, MAX_WORDS = 50, 5_000

# Each manual's folder, the element that holds a page's text, and the navigation within it.
MANUALS = {
    "git": ("git-doc", "#content", "#toc, .sect1:has(> #_git), .sect1:has(> #_see_also)"),
    "postgresql": ("postgresql-doc-15/html", "body", ".navheader, .navfooter, .toc"),
    "python": ("python3.11/html", "div[role=main]", ".toctree-wrapper, .contents, .seealso"),
    "sqlite": (
        "sqlite3",
        "body",
        ".nosearch, a[href$='intro.html'], p:has(> a[href$='objlist.html'], > button)",
    ),
}
NOT_PROSE = "script, style, svg, button, pre, .codeblock, .imgcontainer"
# Indexes, lists of links, and logs of changes.
SKIPPED_PAGES = re.compile(r"index|contents|crossref|sitemap|search|release|change|news|/list\.")
# Lines that many pages share.
BOILERPLATE = re.compile(r"This page last modified.*|Source code:.*")

stem = functools.cache(snowballstemmer.stemmer("english").stemWord)
# What scikit-learn counts as stop words but a manual uses as terms.
STOP_WORDS = ENGLISH_STOP_WORDS - {"call", "empty", "name", "system"}


def words_of(path: Path, body: str, navigation: str) -> list[str]:
    html = re.sub(r"^<\?xml.*?>", "", path.read_text("utf-8", errors="replace"))
    content = BeautifulSoup(html, "lxml").select_one(body)
    if content is None:
        return []
    for element in content.select(f"{navigation}, {NOT_PROSE}"):
        element.extract()
    text = BOILERPLATE.sub("", content.get_text(" ")).lower()
    # Whole words only: an identifier such as sqlite3_open is not split into terms.
    return [word for word in re.findall(r"\b[a-z]{3,}\b", text) if word not in STOP_WORDS]


def read_manual(folder: Path, body: str, navigation: str) -> dict[str, list[str]]:
    """The first usable, distinct pages, in an order that is arbitrary but always the same."""
    names = [path.relative_to(folder).as_posix() for path in folder.rglob("*.html")]
    pages: dict[str, list[str]] = {}
    for name in sorted(names, key=lambda name: hashlib.sha256(name.encode()).digest()):
        words = [] if SKIPPED_PAGES.search(name) else words_of(folder / name, body, navigation)
        if MIN_WORDS <= len(words) <= MAX_WORDS and words not in pages.values():
            pages[name.removesuffix(".html")] = words
        if len(pages) == PAGES_PER_MANUAL:
            break
    return dict(sorted(pages.items()))


def commonest_spellings(pages: dict[str, list[str]]) -> dict[str, str]:
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for words in pages.values():
        for word in words:
            spellings[stem(word)][word] += 1
    return {root: counts.most_common(1)[0][0] for root, counts in spellings.items()}


def main(root: str) -> None:
    pages = {
        f"{manual}/{name}": words
        for manual, (folder, *selectors) in MANUALS.items()
        for name, words in read_manual(Path(root, folder), *selectors).items()
    }
    stems = {page: Counter(map(stem, words)) for page, words in pages.items()}
    n_pages = Counter(root for counts in stems.values() for root in counts)
    kept = sorted(n_pages, key=lambda root: (-n_pages[root], root))[:N_TERMS]
    table = pd.DataFrame([[counts[root] for root in kept] for counts in stems.values()])
    table.index, table.columns = list(pages), pd.Index(kept).map(commonest_spellings(pages))
    table.sort_index(axis=1).to_csv(DATA / "webpages.csv", index_label="manual/page")


if __name__ == "__main__":
    main(*sys.argv[1:])
