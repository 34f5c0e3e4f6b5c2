import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spclib.compendium.findings import misfiled
from spclib.compendium.scoreboard import Scoreboard
from spclib.compendium.tables import headline_rows
from spclib.core.cells import row_ids
from spclib.runlength.summary import Estimate


@pytest.fixture
def score(tmp_path):
    path = tmp_path / "toy.csv"
    path.write_text(
        "item,cell,value,se\nT,w=0.1; chart=A,100,4\nT,small,1.2,\nT,p,4.4e-3,\nT,h,12.70,\nF,fast,A is faster,\n"
    )
    return Scoreboard("toy", path)


@pytest.mark.parametrize(
    ("cell", "ours", "verdict"),
    [
        ({"w": 0.1, "chart": "A"}, Estimate(115.4, 3), "reproduced"),  # 3 * hypot(4, 3) + 0.5 = 15.5
        ({"w": 0.1, "chart": "A"}, Estimate(115.6, 3), "differs"),
        ({"w": 0.1, "chart": "A"}, Estimate(100, 11), "inconclusive"),
        ({"w": 0.1, "chart": "A"}, Estimate(50, 11), "differs"),
        ("small", 1.249, "reproduced"),
        ("small", 1.26, "differs"),
        ("h", 12.95, "reproduced"),
        ("h", 12.96, "differs"),
        ("p", 4.48e-3, "reproduced"),
        ("p", 4.5e-3, "differs"),
    ],
)
def test_the_rule_for_numbers(score, cell, ours, verdict):
    assert score.number("T", cell, ours, cause="Why.") == verdict
    assert score.rows()[["verdict", "note"]].values.tolist() == [[verdict, "Why." if verdict == "differs" else ""]]


def test_a_limit_is_judged_by_its_arl(score):
    assert score.limit("T", "h", 12.71, arl=190, nominal=200) == "differs"
    assert score.rows()["note"][0].endswith("No cause was found.")
    assert score.limit("T", "h", 15, arl=197, nominal=200) == "reproduced"


@pytest.mark.parametrize(
    ("margins", "se", "share", "verdict"),
    [
        ([5, 4, -1], 1, 1, "reproduced"),
        ([5, 4, -4], 1, 1, "differs"),
        ([5, 4, -4], 1, 0.5, "reproduced"),
        ([2, 1, 1], 1, 1, "inconclusive"),
        (True, 0, 1, "reproduced"),
        ([True, False], 0, 1, "differs"),
    ],
)
def test_the_rule_for_claims(score, margins, se, share, verdict):
    assert score.claim("F", "fast", margins, se, share=share) == verdict


def test_published_cells_are_parsed_and_tracked(score):
    assert score.published("T").iloc[0].to_dict() == {
        "cell": "w=0.1; chart=A",
        "w": 0.1,
        "chart": "A",
        "value": 100,
        "se": 4,
    }
    assert score.not_checkable("T", "p", "No data.") == "not_checkable"
    assert len(score.unscored()) == 4


def test_nothing_unpublished_or_undefined_gets_a_verdict(score):
    with pytest.raises(ValueError, match="no published value"):
        score.number("T", "other", 1)
    with pytest.raises(ValueError, match="cannot judge"):
        score.number("T", "h", np.nan)
    with pytest.raises(ValueError, match="at least one margin"):
        score.claim("F", "fast", [])


def test_the_first_finding_that_picks_a_row_has_it(score):
    score.number("T", {"w": 0.1, "chart": "A"}, 100, as_written=50)
    score.number("T", "small", 2)
    score.mark("chart == 'A'", role="selection")
    score.finding("grid", "unstated", "It needs another grid.", "Grids", "w == 0.1")
    score.finding("rest", "confirmed", "The table holds.", "Tables", "item == 'T'")
    rows = score.all_rows()
    assert rows[["id", "verdict", "as_written", "role", "finding", "source"]][:3].values.tolist() == [
        ["toy-t-w0.1-a", "reproduced", "differs", "selection", "toy-grid", "run"],
        ["toy-t-small", "differs", "differs", "test", "toy-rest", "run"],
        ["toy-t-p", "not_checkable", "not_checkable", "test", "", "not_run"],
    ]
    assert list(headline_rows(rows)["id"]) == ["toy-t-small"]
    assert "cannot support a confirmed finding" in misfiled(rows, score.findings())[1]


def test_an_unknown_kind_role_or_column_is_named(score):
    with pytest.raises(ValueError, match="kind"):
        score.finding("a", "wrong", "It is wrong.", "Tables")
    with pytest.raises(ValueError, match="role"):
        score.mark("item == 'T'", role="training")
    with pytest.raises(ValueError, match="cannot pick rows"):
        score.mark("table == 'T'", role="selection")


@given(st.sets(st.tuples(st.text(max_size=9), st.text("ab =;.1-é$'", max_size=60)), max_size=8))
def test_ids_are_unique_short_and_need_no_quoting(keys):
    ids = list(row_ids("toy", keys).values())
    assert len(set(ids)) == len(keys) and all(shlex.quote(id_) == id_ and len(id_) <= 40 for id_ in ids)
