import os
import subprocess
import sys

import pytest

from spclib.core.figures import write_files
from spclib.core.files import write_own
from spclib.core.terminal import show


def test_only_our_own_unchanged_file_is_replaced(tmp_path):
    write_own(path := tmp_path / "report.md", "first")
    write_own(path, "second")
    assert path.read_text() == "second"
    path.write_text("second, with my remarks")
    with pytest.raises(FileExistsError, match="report.md was not written by spclib, or was changed since"):
        write_own(path, "third")
    assert path.read_text() == "second, with my remarks"


def test_none_of_a_figures_files_is_written_if_one_is_foreign(tmp_path):
    (tmp_path / "fig.csv").write_text("mine")
    with pytest.raises(FileExistsError):
        write_files(tmp_path, "fig", {"png": b"ours", "csv": b"ours"})
    assert [path.name for path in tmp_path.iterdir()] == ["fig.csv"]


def test_control_codes_do_not_reach_the_terminal(capsys):
    show("a\x1b[2Jb\x9bc\rd\ne")
    assert capsys.readouterr().out == "a\\x1b[2Jb\\x9bc\\rd\ne\n"


@pytest.mark.slow
def test_without_a_home_a_kernel_of_a_read_only_package_compiles(tmp_path):
    (tmp_path / "file").touch()
    home = {name: str(tmp_path / "file" / "home") for name in ("HOME", "XDG_CACHE_HOME")}  # even root cannot make it
    script = (
        "import os; access = os.access;"
        "os.access = lambda path, mode: access(path, mode) and not str(path).endswith('spclib');"
        "import spclib.kernels.compiled, numba; os.access = access;"
        "print(spclib.mewma_limit(200, 1, 1), numba.config.CACHE_DIR)"
    )
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | home | {"TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    limit, cache = done.stdout.split(maxsplit=1)
    assert float(limit) == pytest.approx(2.807**2, rel=1e-3) and cache.startswith(str(tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
