"""A file as people really save it reads as the clean one does."""

import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesglm as bg

CLEAN = "größe,age,smoker,drug\n1.75,53,yes,None\n1.625,,no,a b\n-0.5,1200,yes,\n2,61,no,Café\n"
EXPECTED = pd.DataFrame(
    {
        "größe": [1.75, 1.625, -0.5, 2],
        "age": [53, np.nan, 1200, 61],
        "smoker": ["yes", "no", "yes", "no"],
        "drug": ["None", "a b", np.nan, "Café"],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "data.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return bg.read_table(tmp_path / "data.csv", **options)

    return read


def warns(message):
    return pytest.warns(bg.BayesGLMWarning, match=message)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n", "\n,,,\n")),
        *(CLEAN.replace(",", sep) for sep in (";", "\t", "|", " , ", "\xa0,")),
        EUROPEAN,
        "sep=;\n" + EUROPEAN,
        CLEAN.replace("1200", '"1,200.0"').replace("-", "\u2212"),
        "Trial of 2024, final\n\n" + CLEAN,
        "Trial;;;\nExported:;1.2.2024;;\n;;;\n" + EUROPEAN,
        "\n".join("," + line for line in LINES),
        "\n".join('"' + line.replace(",", '","') + '"' for line in LINES),
        "\n".join([*LINES[:3], LINES[0], *LINES[3:]]),
        CLEAN.replace("1200,yes", "1200,yes ").replace("é", "e\u0301"),
        *(
            CLEAN.replace(",,", f",{x},").replace(",\n", f",{x}\n")
            for x in ("NA", "n/a", ".", "NULL", "#N/A", "-", "?")
        ),
    ],
)
def test_the_same_table(read, content):
    pd.testing.assert_frame_equal(read(content), EXPECTED)


def test_legacy_code_pages(read):
    with warns("read as Windows-1252, which gives 'größe' in line 1"):
        pd.testing.assert_frame_equal(read(CLEAN.encode("cp1252")), EXPECTED)
    pd.testing.assert_frame_equal(read(CLEAN.encode("mac_roman"), encoding="mac_roman"), EXPECTED)


@pytest.mark.parametrize(
    "content", ['"","a","b"\n"7",1,2\n"9",3,4\n', '"a" "b"\n"7" 1 2\n"9" 3 4\n']
)
def test_row_names_from_r(read, content):
    pd.testing.assert_frame_equal(read(content), pd.DataFrame({"a": [1, 3], "b": [2, 4]}, [7, 9]))


def test_case(read):
    table = read("s,t\nyes,TRUE\nYes,true\nYES,False\nyes,\nNo,FALSE\n")
    assert table.s.tolist() == ["yes"] * 4 + ["No"]
    assert table.t.dropna().tolist() == [True, True, False, False]
    with warns("taken to be the same"):
        assert read("arm\nPlacebo\nplacebo\nPlacebo\n").arm.nunique() == 1
    with warns("kept apart"):
        assert read("gene\nAA\nAa\naa\n").gene.nunique() == 3
    assert read("test\n+\n-\n").test.tolist() == ["+", "-"]


@pytest.mark.parametrize("values", [range(40), [6, 7] * 20, [f"{x}%" for x in range(15)] * 3])
def test_a_stray_limit_never_becomes_a_factor(read, values):
    content = "y,crp\n" + "".join(f"{k % 7},{x}\n" for k, x in enumerate(["<5", *values]))
    with warns(r"'crp' has '<5' in line 2.*na_values=\['<5'"):
        table = read(content)
    with pytest.raises(ValueError, match="'crp' holds numbers as text"):
        bg.glm("y ~ crp", table)
    assert read(content, text="crp").crp[0] == "<5"


def test_codes_for_missing(read):
    assert read("a,b\n-99.0,<5\n1,2\n", na_values=[-99, "<5"]).isna().sum().tolist() == [1, 1]


@pytest.mark.parametrize("footer", ["Total,1314,,", "Source: the registry"])
def test_footers(read, footer):
    with warns("Line 6.*was left out"):
        pd.testing.assert_frame_equal(read(CLEAN + footer), EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows below"),
        ("1,2\n3,4\n", "should hold the columns' names"),
        ("a,a\n1,2\n", "More than one column is called 'a'"),
        ("a,,c\n1,2,3\n", "Column 2 has values, but no name"),
        ("a,b\n1,2\n3,4,5\n6,7\n8,9\n", "Line 3 has 3 cells"),
        ('a,b\n1,"x\n2,y\n3,z\n', "line 2 is never closed"),
        ("a;b\n1.234;1\n2.500;2\n", "'1.234' in line 2.*decimal="),
        ('a,b\n"1,234",1\n', "'1,234' in line 2.*decimal="),
        ('drugs,hb\n"1,2",13.125\n', "'13.125' in line 2.*decimal="),
        (b"PK\x03\x04....", "workbook"),
    ],
)
def test_what_cannot_be_read_says_why(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_options_settle_it(read):
    assert [read("a;b\n1.234;1\n", decimal=mark).a[0] for mark in ".,"] == [1.234, 1234]
    assert list(read("2019,2020\n3,4\n", header=1)) == ["2019", "2020"]
    assert read('a,b\n1,"two\nlines"\n').b[0] == "two\nlines"


@given(
    st.lists(st.floats(allow_nan=False), min_size=1, max_size=8),
    st.sampled_from([",.", ";,", "\t.", "\t,"]),
)
def test_numbers_survive(tmp_path_factory, values, marks):
    path, frame = tmp_path_factory.mktemp("table") / "x.csv", pd.DataFrame({"a": values, "b": 0.5})
    frame.to_csv(path, sep=marks[0], decimal=marks[1], index=False)
    pd.testing.assert_frame_equal(bg.read_table(path), frame, check_exact=True)


def test_workbooks(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        EXPECTED.assign(age=["53", "n/a", 1200, 61]).to_excel(
            writer, sheet_name="data", index=False, startrow=2, startcol=1
        )
        writer.sheets["data"]["A1"] = "A title"
        pd.DataFrame({"when": pd.to_datetime(["2024-01-31"]), "n": 1}).to_excel(
            writer, sheet_name="more", index=False
        )
    with pytest.raises(ValueError, match=r"the sheets 'data', 'more'\. Choose one with sheet="):
        bg.read_table(tmp_path / "book.xlsx")
    pd.testing.assert_frame_equal(bg.read_table(tmp_path / "book.xlsx", sheet="data"), EXPECTED)
    assert bg.read_table(tmp_path / "book.xlsx", sheet="more").when[0] == pd.Timestamp("2024-01-31")


@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        ("parquet", pd.DataFrame.to_parquet),
        ("dta", pyreadstat.write_dta),
        ("sav", pyreadstat.write_sav),
        ("xpt", pyreadstat.write_xport),
    ],
)
def test_files_with_types(tmp_path, suffix, write):
    expected, path = EXPECTED.rename(columns={"größe": "height"}), tmp_path / f"data.{suffix}"
    write(expected, str(path))
    pd.testing.assert_frame_equal(bg.read_table(path), expected)
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(ValueError, match=f"cannot be read as a .{suffix} file"):
        bg.read_table(path)


def test_value_labels(tmp_path):
    frame, labels = (
        pd.DataFrame({"stage": [2.0, 1, 2], "age": [50.0, 99, 60]}),
        {"stage": {1: "mild", 2: "grave"}, "age": {99: "refused"}},
    )
    pyreadstat.write_sav(frame, str(tmp_path / "data.sav"), variable_value_labels=labels)
    with warns("'age' has labels for some values only, '99 = refused'"):
        assert list(bg.read_table(tmp_path / "data.sav").stage.cat.categories) == ["mild", "grave"]
    assert bg.read_table(tmp_path / "data.sav", na_values=99).age.mean() == 55


def test_the_brain_injury_data():
    path = Path(os.environ.get("BAYESGLM_DATA", "")) / "tbi.csv"
    if not path.is_file():
        pytest.skip("BAYESGLM_DATA does not name a folder with tbi.csv")
    with warns("among numbers"):
        table = bg.read_table(path)
    pd.testing.assert_frame_equal(table, pd.read_csv(path, index_col=0))


def test_a_row_of_units(read):
    with warns("Line 2.*units"):
        table = read("h,w,sex\n(m),kg,\n1.7,60,f\n1.8,70,m\n")
    assert table.to_dict("list") == {"h": [1.7, 1.8], "w": [60, 70], "sex": ["f", "m"]}
    assert len(read("id,h,w\nP1,n/a,n/a\nP2,1.7,60\nP3,1.8,70\n")) == 3
    assert len(read("id,h,w\nP1,ND,ND\nP2,1.7,60\nP3,1.8,70\n", na_values="ND")) == 3


@pytest.mark.parametrize(
    "content", [EUROPEAN.replace("1200", "1.200"), CLEAN.replace("1200", '"1,200"')]
)
def test_a_thousands_separator_that_could_be_a_decimal_mark(read, content):
    with warns("'age' has '1.200' in line 4, which was read as 1200"):
        pd.testing.assert_frame_equal(read(content), EXPECTED)


def test_a_workbooks_numbers_have_no_decimal_mark(tmp_path):
    path = tmp_path / "book.xlsx"
    pd.DataFrame({"a": [1.5, 2.125], "b": ["1,250", "2,125"]}).to_excel(path, index=False)
    with pytest.raises(ValueError, match="decimal="):
        bg.read_table(path)
    assert bg.read_table(path, decimal=",").to_dict("list") == {
        "a": [1.5, 2.125],
        "b": [1.25, 2.125],
    }
    pd.DataFrame({"a": [1.5, "2,5", 3.125], "b": 1}).to_excel(path, index=False)
    assert bg.read_table(path).a.tolist() == [1.5, 2.5, 3.125]


def test_merged_cells(tmp_path):
    book = openpyxl.Workbook()
    for row in [[], [None, "arm", "y"], [None, "A", 1], [None, None, 2], [None, "B", 3]]:
        book.active.append(row)
    book.active.merge_cells("B3:B4")
    book.save(tmp_path / "book.xlsx")
    with warns("Merged cells, first in row 3"):
        assert bg.read_table(tmp_path / "book.xlsx").arm.tolist() == ["A", "A", "B"]


@pytest.mark.filterwarnings("ignore:.*among numbers")
@pytest.mark.parametrize(
    "cells",
    [
        ["-", "++", "+++"],
        ["pos", "-"],
        ["-", "1+", "2+"],
        ["Na", "K", "Cl"],
        ["12345678901234567", "12345678901234568"],
        ["SD", "ND", "Max"],
        ["good", "average", "poor", "good", "average"],
    ],
)
def test_labels_that_look_like_something_else(read, cells):
    assert read("a,b\n" + "".join(f"{cell},1\n" for cell in cells)).a.tolist() == cells


def test_leading_zeros(read, tmp_path):
    assert read("a,b\n05,1\n12,1\n").a.tolist() == [5, 12]
    with warns("differ only in leading zeros"):
        assert read("a,b\n01,1\n1,1\n").a.tolist() == ["01", "1"]
    assert read(",b\n007,1\n008,1\n").index.tolist() == ["007", "008"]
    pd.DataFrame({"a": ["01", "02"]}).to_parquet(tmp_path / "x.parquet")
    assert bg.read_table(tmp_path / "x.parquet").a.tolist() == ["01", "02"]


def test_a_missing_code_with_decimal_commas(read):
    assert read("a;y\n99,9;1\n1,5;0\n", na_values=[99.9]).a.isna().tolist() == [True, False]


@pytest.mark.parametrize(
    "rows",
    ["P1,50\nP2,60\nP3,70\nMean,60\nSD,10", "P1,50\nP2,60\nTotal,110\nP3,70\nTotal,70"],
)
def test_summary_rows(read, rows):
    with warns(r"left out with 1 more. If it is an observation, pass text=\['id'\]"):
        assert read("id,age\n" + rows).age.tolist() == [50, 60, 70]
    assert len(read("id,age\n" + rows, text="id")) == 5
