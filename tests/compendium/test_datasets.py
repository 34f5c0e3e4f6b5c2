import threading
import zipfile
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import numpy as np
import pooch
import pytest

from spclib.compendium import datasets
from spclib.compendium.datasets import DATA_SETS, DataSet, DataUnavailable, numbers_hash

TABLE = np.array([[1.5, 2], [np.nan, 4]])


class Unreliable(SimpleHTTPRequestHandler):
    mishaps = []

    def do_GET(self):
        mishap = self.mishaps.pop(0) if self.mishaps else None
        if mishap == "busy":
            self.send_error(503)
        elif mishap == "cut short":
            with self.send_head() as file:
                self.wfile.write(file.read(10))
        elif mishap != "hung up":
            super().do_GET()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def waits(monkeypatch):
    """The seconds that pooch would have slept."""
    monkeypatch.setattr(pooch.core, "time", SimpleNamespace(sleep=(seconds := []).append))
    return seconds


@pytest.fixture
def toy(tmp_path, monkeypatch, waits):
    """A data set on a loopback server, with an empty cache and no local copy."""
    monkeypatch.delenv("SPCLIB_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(datasets, "cache_folder", lambda: tmp_path / "cache")
    with zipfile.ZipFile(tmp_path / "toy.zip", "w") as archive:
        archive.writestr("inner/a.txt", "1.5\t2\r\nNaN\t4\r\n")
    with HTTPServer(("127.0.0.1", 0), partial(Unreliable, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield DataSet("toy", f"http://127.0.0.1:{server.server_port}/toy.zip", {"a.txt": numbers_hash(TABLE)})
        server.shutdown()


def test_data_are_downloaded_once(toy, tmp_path):
    np.testing.assert_array_equal(toy.load()["a.txt"], TABLE)
    (tmp_path / "toy.zip").unlink()
    np.testing.assert_array_equal(toy.load()["a.txt"], TABLE)


@pytest.mark.parametrize("mishap", ["busy", "cut short", "hung up"])
def test_a_request_that_fails_twice_is_repeated_in_silence(toy, monkeypatch, caplog, mishap):
    monkeypatch.setattr(Unreliable, "mishaps", [mishap, mishap])
    monkeypatch.setattr(pooch.get_logger(), "handlers", [caplog.handler])
    np.testing.assert_array_equal(toy.load()["a.txt"], TABLE)
    assert not Unreliable.mishaps and not caplog.text


def test_a_server_out_of_reach_costs_seconds_however_many_files_it_has(toy, monkeypatch, waits):
    monkeypatch.setattr(Unreliable, "mishaps", ["hung up"] * 100)
    with pytest.raises(DataUnavailable, match="download failed"):
        replace(DATA_SETS["nab"], url=toy.url.removesuffix("toy.zip")).load()
    assert 0 < sum(waits) <= 3


def test_a_download_with_other_numbers_is_not_kept(toy, tmp_path):
    with pytest.raises(ValueError, match="hash of its numbers differs"):
        replace(toy, hashes={"a.txt": numbers_hash(TABLE + 1)}).load()
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("served", [None, b"<html>Log in</html>"])
def test_a_failed_download_says_how_to_supply_the_files(toy, tmp_path, served):
    (tmp_path / "toy.zip").write_bytes(served) if served else (tmp_path / "toy.zip").unlink()
    with pytest.raises(DataUnavailable, match="download failed.*a.txt.*SPCLIB_DATA"):
        toy.load()


def test_a_named_folder_is_the_only_source(toy, tmp_path, monkeypatch):
    monkeypatch.setenv("SPCLIB_DATA", str(tmp_path))
    with pytest.raises(DataUnavailable, match="SPCLIB_DATA has no toy/a.txt"):
        toy.load()
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy" / "a.txt").write_text("1.50 2.0\nnan 4", encoding="utf-8-sig")
    np.testing.assert_array_equal(toy.load()["a.txt"], TABLE)
    for damaged in ("", "1.5 2\n", "1.5 2\nNaN"):
        (tmp_path / "toy" / "a.txt").write_text(damaged)
        with pytest.raises(ValueError, match="is not the published file"):
            toy.load()


@pytest.mark.needs_data("hydraulic")
def test_the_hydraulic_data_have_their_documented_shape():
    assert [table.shape for table in DATA_SETS["hydraulic"].load().values()] == [(2205, 60)] * 4 + [(2205, 5)]


def test_loose_files_are_downloaded_all_or_none(toy, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "a.csv").write_text("timestamp,value\r\n1970-01-01 00:01:00,2.5\r\n")
    hashes = dict.fromkeys(["data/a.csv", "data/b.csv"], numbers_hash(np.array([[60, 2.5]])))
    loose = replace(DATA_SETS["nab"], url=toy.url.removesuffix("toy.zip"), hashes=hashes)
    with pytest.raises(DataUnavailable, match="download failed"):
        loose.load()
    (tmp_path / "data" / "b.csv").write_text("<html>\nLog in\n</html>")
    with pytest.raises(ValueError, match="is not the published file data/b.csv"):
        loose.load()
    assert not (tmp_path / "cache").exists()
    (tmp_path / "data" / "b.csv").write_text("timestamp,value\n1970-01-01 00:01:00,2.50")
    assert loose.load()["data/b.csv"].tolist() == [[60, 2.5]]


@pytest.mark.needs_data("nab")
@pytest.mark.needs_data("tennessee_eastman")
def test_the_real_series_have_their_documented_shapes():
    *series, windows = DATA_SETS["nab"].load().values()
    assert len(series) == 15 and all(series[int(i)][0, 0] <= first < last for i, first, last in windows)
    assert [table.shape for table in DATA_SETS["tennessee_eastman"].load().values()] == [(52, 500)] + [(960, 52)] * 11
