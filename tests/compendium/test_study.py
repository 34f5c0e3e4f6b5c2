import json

import matplotlib as mpl
import pytest

from spclib.core import layout
from spclib.study import Study


def study(folder, scale, seed):
    return Study("toy", scale, seed, False, 0, 0, 1, folder)


def test_a_sentence_that_fails_stops_the_published_run(tmp_path):
    study(tmp_path, "full", 1).guard(True, "the sky is blue")
    with pytest.raises(AssertionError, match="the sky is green"):
        study(tmp_path, "full", 1).guard(False, "the sky is green")


@pytest.mark.parametrize(("scale", "seed", "reported"), [("full", 7, 1), ("paper", 1, 1), ("quick", 1, 0)])
def test_under_other_random_numbers_it_is_reported_and_the_run_goes_on(tmp_path, capsys, scale, seed, reported):
    other = study(tmp_path, scale, seed)
    other.guard(False, "the sky is green")
    other.finish()
    assert capsys.readouterr().out.count("do not support the text: the sky is green") == reported
    assert len(json.loads(layout.ledger_file(tmp_path, "toy").read_text())["remarks"]) == reported


@pytest.mark.parametrize(("scale", "seed"), [("quick", 1), ("full", 7)])
def test_the_checkout_takes_the_published_run_alone(scale, seed):
    with pytest.raises(ValueError, match="default scale"):
        study(layout.ROOT, scale, seed)


@pytest.mark.parametrize("inside", ["", "figures", "data/results"])
def test_another_checkout_is_known_by_its_files(tmp_path, inside):
    (tmp_path / "data" / "published").mkdir(parents=True)
    (tmp_path / "spclib").mkdir()
    (tmp_path / "spclib" / "__init__.py").touch()
    with pytest.raises(ValueError, match="choose another output folder"):
        study(tmp_path / inside, "full", 1)
    assert study(tmp_path / "build", "quick", 7).finish() is None


def test_the_users_plot_settings_are_back_after_the_study(tmp_path):
    with mpl.rc_context({"text.usetex": True}):
        mine = study(tmp_path, "quick", 1)
        assert not mpl.rcParams["text.usetex"]
        mine.finish()
        assert mpl.rcParams["text.usetex"]
