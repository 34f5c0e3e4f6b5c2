"""The made-up files in files/: 100 rows, with a step of 6 standard deviations at data row 81, unless stated."""

from pathlib import Path

import numpy as np
import pytest

from spclib.userdata.observations import read_split
from spclib.userdata.sources import Format

FILES = Path(__file__).with_name("files")


def split(name, baseline=60, columns=(), **given):
    baseline = FILES / baseline if isinstance(baseline, str) else baseline
    return read_split(FILES / name, baseline, Format(**given), columns, "missing_codes" in given)


@pytest.mark.parametrize(
    ("name", "given", "columns", "note"),
    [
        ("baseline_sentinel.csv", {"missing_codes": ("-1e30", "-9999")}, ["x"], ""),
        ("hour_column.csv", {}, ["x"], ""),
        ("subgroup.csv", {}, ["diameter"], ""),
        ("counter_second.csv", {}, ["x"], "'id' (it counts the rows)"),
        ("month_year.csv", {}, ["x"], ""),
        ("clock_change.csv", {}, ["x"], "set back, the first at data row 61"),
        ("clock_set_back.csv", {}, ["x"], "set back, the first at data row"),
        ("zone_name.csv", {}, ["x"], ""),
        ("elapsed_hours.csv", {}, ["x"], ""),
        ("logger_four_headers.dat", {"columns": ["AirT"]}, ["AirT"], ""),
        ("logger_four_headers.dat", {}, ["AirT", "RH"], ""),
        ("units_bare.csv", {}, ["temp", "pressure"], ""),
        ("spec_preamble.csv", {}, ["diameter"], ""),
        ("spec_preamble.csv", {"header": 4}, ["diameter"], ""),
        ("status_word.csv", {"missing_codes": ("Bad Input",)}, ["x"], ""),
        ("status_word_stamped.csv", {"missing_codes": ("Bad",)}, ["x", "y"], ""),
        ("cover_sheet.xlsx", {}, ["x"], "see --sheet"),
        ("duration.csv", {}, ["cycle", "weight"], "column 'cycle' was read as seconds"),
        ("preamble_limits_german.csv", {}, ["temp", "pressure"], "3 line(s) above the data"),
        ("preamble_marker.csv", {"header": 1}, ["temp", "pressure"], "1 line(s) above the data"),
        ("thousands_quoted.csv", {"decimal": "."}, ["output"], ""),
    ],
)
def test_the_step_is_where_it_was_put(name, given, columns, note):
    old, new = split(name, **given)
    far = np.abs(new.values - np.nanmean(old.values, axis=0)) > 3.5 * np.nanstd(old.values, axis=0)
    assert new.columns == columns and new.rows[far.any(axis=1)][0] == 81
    notes = " ".join(new.notes)
    assert note in notes and "gap" not in notes


@pytest.mark.parametrize(
    ("name", "baseline", "cause"),
    [
        ("newest_first_compact.csv", 60, "newest first"),
        ("footer.csv", 60, "data row 101: 'Average' marks a summary row"),
        ("long_format.csv", 120, "column 'tag' holds several series"),
        ("long_few_rows.csv", 25, "column 'tag' holds several series"),
        ("status_word.csv", 60, "data row 71, column 'x': 'Bad Input' is not a number"),
        ("status_word_stamped.csv", 60, "pass --missing-codes Bad --missing skip"),
        ("baseline_sentinel.csv", "month_year.csv", "data row 11, column 'x': -9999 looks like a code"),
        ("preamble_marker.csv", 60, "--header"),
        ("preamble_sizes.csv", 60, "line 2 .* is unlike"),
        ("thousands_unquoted.csv", 60, "has 3 cells, but the header has 2"),
        ("thousands_quoted.csv", 60, "--decimal"),
        ("thousands_new.csv", "thousands_old.csv", "--decimal"),
        ("thousands_old.csv", "thousands_new.csv", "--decimal"),
        ("subgroup.csv", 100, "leaves none to monitor"),
        ("subgroup.csv", 0, "positive number of rows"),
    ],
)
def test_what_is_amiss_is_named(name, baseline, cause):
    with pytest.raises(ValueError, match=cause):
        split(name, baseline)


def test_a_baseline_settles_the_mark_of_its_new_rows_or_shows_that_it_is_in_doubt(tmp_path):
    def new_values(baseline, rows):
        (tmp_path / "old").write_text(baseline)
        (tmp_path / "new").write_text(rows)
        return read_split(tmp_path / "new", tmp_path / "old", Format())[1].values.tolist()

    assert new_values("x\n1,5\n1,25", "x\n1,503") == [[1.503]]
    with pytest.raises(ValueError, match="thousandfold.*--decimal"):
        new_values("x\n1507\n1498", "x\n1.503")


def test_a_code_that_is_real_gets_a_note():
    assert "-9999 looks like a code" in split("baseline_sentinel.csv", 10, missing_codes=("NA",))[1].notes[-1]


def test_the_columns_left_out_are_listed_with_the_reason():
    left_out = split("logger_four_headers.dat", columns=["AirT"])[1].left_out
    assert left_out == {"TIMESTAMP": "dates", "RECORD": "it counts the rows", "RH": "not among the columns to monitor"}
    assert split("lot_rollover.csv")[1].left_out.keys() == {"time", "lot_code"}
