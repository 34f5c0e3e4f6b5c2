import io

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from spclib.core import plots
from spclib.core.figures import figure_files


def test_every_named_chart_and_a_users_have_looks_of_their_own():
    looks = [*map(plots.look, plots._LOOKS), *map(plots.guest_look, range(20))]
    assert len({tuple(look.values()) for look in looks}) == len(looks)
    assert plots.look("Mine") in looks[-20:]


def drawn():
    with plots.style():
        figure, (left, right) = plots.panels(1, 2)
        plots.arl_curve(left, [1, 2], [(50, 2), (9, 0.5)], "PCEWMA")
        left.axhline(200, label="promised")
        right.barh([0, 1], [3, 4], label="bars_of_50%")
        right.imshow([[7.0]])
    files = figure_files(figure)
    plots.close(figure)
    return files


def test_a_users_settings_neither_reach_a_figure_nor_change():
    plain = drawn()
    with plt.style.context(["dark_background", {"text.usetex": True, "savefig.bbox": "tight"}]):
        before = dict(mpl.rcParams)
        assert drawn() == plain and dict(mpl.rcParams) == before


def test_the_files_suit_a_journal_and_hold_what_is_plotted():
    files = drawn()
    assert b"/FontFile2" in files["pdf"] and b"/Type3" not in files["pdf"]
    assert float(files["pdf"].split(b"/MediaBox [ 0 0 ")[1].split()[0]) <= 7 * 72
    table = pd.read_csv(io.BytesIO(files["csv"])).set_index("series")
    assert table.loc["PCEWMA", ["x", "y", "se"]].to_numpy().tolist() == [[1, 50, 2], [2, 9, 0.5]]
    assert table.loc["promised", "y"] == 200 and np.isnan(table.loc["promised", "x"])
    assert list(table.loc["bars_of_50%", "x"]) == [3, 4] and list(table["value"].dropna()) == [7]


def test_published_values_go_across_and_ours_up_with_one_diagonal():
    figure, ax = plots.panels()
    plots.against_published(ax, [20, 200], [(25, 1), (150, 5)], "PCEWMA")
    plots.against_published(ax, [50], [(50, 2)], "VPEWMA")
    points, _, (bars,) = ax.containers[0]
    assert points.get_xydata().tolist() == [[20, 25], [200, 150]]
    assert bars.get_segments()[1][:, 1].tolist() == [140, 160]
    assert [line.get_gid() for line in ax.lines].count("diagonal") == 1
    assert ax.get_xlim()[0] > 15
    plt.close(figure)
