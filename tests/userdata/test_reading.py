import codecs

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spclib.userdata import limits
from spclib.userdata.observations import read_observations
from spclib.userdata.sources import Format

FRAME = pd.DataFrame(
    {
        "day": pd.date_range("2024-01-25", periods=12),
        "Länge": [-1.25, 0.5, 2.0, 1.75, -0.5, 3.25, 0.25, 1.5, -2.75, 0.75, 1.0, 2.5],
        "count": [1120, 963, 1210, 813, 1230, 1370, 995, 935, 1110, 994, 1020, 960],
    }
)
VALUES = FRAME[["Länge", "count"]].to_numpy()
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
HEADER, *LINES = CLEAN.splitlines()


@pytest.fixture
def read(tmp_path):
    def read(content, columns=(), allow_missing=False, **given):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_observations(path, Format(**given), columns, allow_missing=allow_missing)

    return read


def with_line(row, line):
    return "\n".join([HEADER, *LINES[: row - 1], line, *LINES[row:]])


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16, big end first": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y"),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "aligned": FRAME.to_string(index=False),
    "spaces after commas": CLEAN.replace(",", ", "),
    "title": "Line 3, night shift\nExported,2024\n\n" + CLEAN,
    "units": "\n".join([HEADER, ",(mm),(pieces)", *LINES]),
    "empty rows": "\n\n".join([HEADER, *LINES]) + "\n,,\n \n",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "empty column": CLEAN.replace("\n", ",\n").replace("count,", "count,remarks"),
    "row numbers": FRAME.to_csv(),
    "month first": FRAME.to_csv(index=False, date_format="%m/%d/%Y"),
    "day first": FRAME.to_csv(index=False, date_format="%d/%m/%Y"),
    "month names": FRAME.to_csv(index=False, date_format="%d-%b-%Y"),
    "thousands": FRAME.assign(count=FRAME["count"].map("{:,}".format)).to_csv(index=False),
    "typographic minus": CLEAN.replace(",-", ",−"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_clean_result(read, content):
    found = read(content)
    assert np.array_equal(found.values, VALUES)
    assert (found.columns, found.label_name) == (["Länge", "count"], "day")
    assert not any("gap" in note for note in found.notes)


def test_a_workbook_and_its_sheets(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Night shift"], [], list(FRAME.columns), *FRAME.itertuples(index=False)]:
        book.active.append(list(row))
    book.create_sheet("other").append([1.125, 30])
    book.save(path := tmp_path / "data.xlsx")
    found = read_observations(path, Format())
    assert np.array_equal(found.values, VALUES) and found.labels[0] == "2024-01-25"
    assert "sheet 'Sheet' was read" in found.notes[0]
    assert read_observations(path, Format(sheet="other")).values.tolist() == [[1.125, 30]]
    with pytest.raises(ValueError, match="no sheet 'third'"):
        read_observations(path, Format(sheet="third"))
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(ValueError, match="not a readable xlsx"):
        read_observations(path, Format())


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("1.5 2\n2.5 3\n", [[1.5, 2], [2.5, 3]]),
        ("1,5 2,25\n2,5 3\n", [[1.5, 2.25], [2.5, 3]]),
        ("a,b\n17,5\n18,2\n", [[17, 5], [18, 2]]),
        ("value\n17,5\n18,2\n", [[17.5], [18.2]]),
        ("Yield of plant 3\nvalue\n17.5\n18.2\n", [[17.5], [18.2]]),
        ("0,1\n0.5,1.5\n2.5,3.5\n", [[0.5, 1.5], [2.5, 3.5]]),
        ("time T\n2024-01-01 23:59 1.5\n2024-01-02 00:00 2.5\n", [[1.5], [2.5]]),
        ("clock,x\n23:59,1.5\n00:00,2.5\n", [[1.5], [2.5]]),
        ("a,b\n1.5,2.5\n", [[1.5, 2.5]]),
        ("7.5", [[7.5]]),
        ("1 2\n0 3\n4 1\n", [[1, 2], [0, 3], [4, 1]]),
    ],
)
def test_small_layouts(read, content, values):
    assert read(content).values.tolist() == values


@given(
    st.lists(st.lists(st.floats(-1e12, 1e12), min_size=2, max_size=2), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]),
)
def test_what_pandas_writes_is_read_back_exactly(tmp_path_factory, rows, style):
    path = tmp_path_factory.mktemp("file") / "data.txt"
    pd.DataFrame(rows, columns=["x", "y"]).to_csv(path, index=False, sep=style[0], decimal=style[1])
    assert read_observations(path, Format()).values.tolist() == rows


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        (HEADER, "no rows of numbers"),
        (b"\x89PNG\0\0\x01" + bytes(range(200)), "binary data"),
        (b"\xd0\xcf\x11\xe0", "save it as CSV or xlsx"),
        (with_line(1, "2024-01-25,broken,900"), "data row 1, column 'Länge': 'broken' is not a number"),
        (with_line(9, "2024-02-02,1_0,900"), "data row 9, column 'Länge': '1_0' is not a number"),
        (with_line(4, HEADER), "data row 4, column 'Länge'"),
        ("value\nbroken\n1.5\n2.5\n3.5\n", r"or in line 2 \('broken'\)"),
        (with_line(3, "2024-01-27,-inf,900"), "data row 3, column 'Länge': '-inf' is infinite"),
        (with_line(3, "2024-01-27,1e999,900"), "is infinite"),
        (with_line(5, "2024-01-29,,900"), "data row 5, column 'Länge': the value is missing"),
        (with_line(5, "2024-01-29,1.5"), "data row 5, column 'count': the value is missing"),
        ('value\n1.5\n""\n2.5\n', "data row 2, column 'value': the value is missing"),
        (with_line(5, "2024-01-29,1,5,900"), "data row 5 has 4 cells"),
        (with_line(5, '2024-01-29,"1,5",900'), "when '.' is the decimal mark"),
        (with_line(5, "2024-01-20,1.5,900"), r"out of order: data row 5 \(2024-01-20\)"),
        (with_line(5, "soon,1.5,900"), "data row 5: 'soon' marks a summary row, or is unlike"),
        (CLEAN + "Total,9,12720\n", "marks a summary row"),
        (CLEAN.replace("count", "Länge"), "columns 2 and 3 are both named 'Länge'"),
        ("17,5\n18,2\n", "two columns, or one number with a decimal comma"),
        ("weight, g\n17,5\n18,2\n", "two columns, or one number with a decimal comma"),
        ("profile,position,v\n1,left,0.5\n1,right,0.7\n", "column 'position': 'left' is not a number"),
        ("year;flow\n1871;1.120\n1872;963\n", "may mark decimals or thousands"),
    ],
)
def test_bad_or_ambiguous_files_are_named(read, content, cause):
    with pytest.raises(ValueError, match=f"data.csv: .*{cause}"):
        read(content)


def test_what_is_ambiguous_can_be_said(read):
    assert read("17,5\n18,2\n", decimal=",").values.tolist() == [[17.5], [18.2]]
    assert read("year;flow\n1871;1.120\n1872;963\n", decimal=",").values.tolist() == [[1120], [963]]
    assert read("łącznie\n1.5\n".encode("cp1250"), encoding="cp1250").columns == ["łącznie"]
    assert read("lot,x\n7,1.5\n9,2.5\n", label="lot").labels.tolist() == ["7", "9"]
    assert read(CLEAN, exclude=("count",)).columns == ["Länge"]


def test_gaps_repeats_and_empty_rows_are_reported(read):
    notes = read("t,x\n1,0.5\n2,0.1\n\n3,0.7\n3,0.2\n9,0.3\n10,0.4\n").notes
    assert "1 empty row(s)" in notes[0] and "after data row 2" in notes[0]
    assert "1 gap(s), the first at data row 5" in notes[1] and "1 repeat(s), the first at data row 4" in notes[2]


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 30)
    with pytest.raises(ValueError, match="more than 30 cells"):
        read(CLEAN)
    monkeypatch.setattr(limits, "MOST_BYTES", 100)
    with pytest.raises(ValueError, match="the limit is 100"):
        read(CLEAN)


def test_profiles_in_the_long_layout_on_even_and_uneven_grids(read):
    grids = [np.arange(8.0), np.arange(8.0)[::-1], np.array([0, 0.5, 2.5, 4, 6.5, 7])]
    lines = [f"P{i},{u},{i + u},{i - 2 * u}" for i, grid in enumerate(grids) for u in grid]
    found = read("\n".join(["Profile,Position,a,b", *lines]))
    assert found.values == pytest.approx(np.array([[i + grids[0], i - 2 * grids[0]] for i in range(3)]), abs=1e-6)
    assert (found.rows.tolist(), found.columns) == ([1, 9, 17], ["a", "b"]) and "1 profile(s) were" in found.notes[0]
    with pytest.raises(ValueError, match=r"profile 'P2' \(data row 17\) is incomplete"):
        read("\n".join(["profile,position,a,b", *lines[:-2]]))
    with pytest.raises(ValueError, match="profile 'P0' comes again"):
        read("\n".join(["profile,position,a,b", *lines, lines[0]]))


def test_numbers_that_are_no_times_may_come_in_any_order(read):
    assert list(read("lot,x\n7,1.5\n3,2.5\n9,0.5\n", label="lot").labels) == ["7", "3", "9"]
    with pytest.raises(ValueError, match="pass --exclude"):
        read("x,t\n1.5,21\n2.5,19\n0.5,20\n")
    assert read("x,t\n1.5,21\n2.5,19\n0.5,20\n", exclude=("t",)).values.tolist() == [[1.5], [2.5], [0.5]]
