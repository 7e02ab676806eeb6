"""Run the Python blocks of every Markdown page, and check the output that the page shows.

A `text` block after a `python` block is its output, and an image after them is its figure.
`make docs` rewrites both.
"""

import contextlib
import io
import os
import re
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("vignettes/*.md"))]
BLOCK = re.compile(
    r"(?P<source>```python\n(?P<code>.*?)```\n)(?:\n```text\n(?P<output>.*?)```\n)?"
    r"(?P<image>\n!\[[^\]]*\]\((?P<figure>[^)]*)\))?",
    re.DOTALL,
)
NUMBER = re.compile(r"(-?\d[\d,]*\.?\d*(?:e[-+]\d+)?)")
REFRESH = bool(os.environ.get("BAYESGLM_REFRESH_DOCS"))


def words_and_numbers(text):
    """Processors round differently, and pandas versions name dtypes differently."""
    parts = NUMBER.split(re.sub(r"dtype: \w+", "", text))
    return " ".join(parts[::2]).split(), [float(x.replace(",", "")) for x in parts[1::2]]


@pytest.mark.filterwarnings("default::bayesglm.BayesGLMWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.stem
)
def test_page(page, request, tmp_path, monkeypatch):
    text, names = page.read_text("utf-8"), {"__name__": "page"}
    for call, fixture in (("load_gusto(", "west"), ("load_tbi(", "tbi")):
        if any(call in block["code"] for block in BLOCK.finditer(text)):
            request.getfixturevalue(fixture)
    monkeypatch.chdir(tmp_path)

    def run(block):
        with contextlib.redirect_stdout(io.StringIO()) as stream:
            exec(compile(block["code"], str(page), "exec"), names)
        output = "".join(line.rstrip() + "\n" for line in stream.getvalue().splitlines())
        if block["figure"]:
            assert pyplot.get_fignums()
            pyplot.savefig(page.parent / block["figure"] if REFRESH else "figure.png", dpi=90)
        pyplot.close("all")
        if not REFRESH:
            (words, numbers), shown = map(words_and_numbers, (output, block["output"] or ""))
            assert (words, numbers) == (shown[0], pytest.approx(shown[1], rel=5e-3, abs=1.1e-3))
        return block["source"] + (output and f"\n```text\n{output}```\n") + (block["image"] or "")

    with pd.option_context("display.width", 110, "display.max_columns", 20, "max_colwidth", 70):
        fresh = BLOCK.sub(run, text)
    if REFRESH:
        page.write_text(fresh, "utf-8")


def prose(page):
    """Without its blocks of code, where a comment would pass for a heading."""
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """Those of its headings, as GitHub and the site spell them."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def broken_links(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    assert broken_links(page) == []


def test_broken_links_are_found(tmp_path):
    (tmp_path / "other.md").write_text("## `model.fit` and g\n\n```sh\n# Comment\n```\n")
    sound = ["other.md", "other.md#modelfit-and-g", "#top"]
    broken = ["gone.md", "other.md#top", "other.md#comment", "#modelfit-and-g"]
    (tmp_path / "page.md").write_text("# Top\n" + "".join(f"[a]({x})\n" for x in sound + broken))
    assert broken_links(tmp_path / "page.md") == broken
