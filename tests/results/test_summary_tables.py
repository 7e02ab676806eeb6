"""A summary with several tables."""

import pickle

import pandas as pd

from bayesglm.results.summary import Summary

FIRST = pd.DataFrame({"x": ["1"]}, ["a"])
WIDE = pd.DataFrame({"y": ["2" * 90], "z": ["3"]}, ["<i>b"])


def test_further_tables_share_the_width_and_stay_text():
    summary = Summary("Title", [("n", "1")], [], FIRST, ["Note."], [("By <b>", WIDE)])
    lines = str(summary).splitlines()
    place = lines.index("By <b>")
    assert {len(line) for line in [*lines[3:place], *lines[place + 1 : -1]]} == {99}
    assert lines[place + 3].split() == ["<i>b", "2" * 90, "3"]
    assert lines[-1] == "Note."
    assert "By &lt;b&gt;" in summary.as_html()
    assert "&lt;i&gt;b" in summary.as_html()


def test_a_pickle_without_them_prints():
    summary = Summary("Title", [("n", "1")], [], FIRST, [])
    expected = summary.as_text(), summary.as_html()
    del vars(summary)["_more"]
    opened = pickle.loads(pickle.dumps(summary))
    assert (opened.as_text(), opened.as_html()) == expected
