"""Tables of any library, times, and pickles."""

import copy
import copyreg
import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from spclib.charts import Mewma, monitoring
from spclib.transforms import Decorrelate, Mfpca

LIBRARIES = [pd.DataFrame, pl.DataFrame, pa.table]


def chart():
    return Mewma(transform=Decorrelate(1))


@pytest.fixture
def columns(rng):
    return {"flow": rng.normal(size=100), "heat": rng.normal(50, 9, size=100)}


@pytest.mark.parametrize("old", LIBRARIES)
@pytest.mark.parametrize("new", LIBRARIES)
def test_columns_are_matched_by_name(columns, old, new):
    x, fitted = np.column_stack(list(columns.values())), chart().fit(old(columns))
    expected = chart().fit(x).monitor(x).statistic
    swapped = {"heat": columns["heat"], "lot": ["A"] * 100, "flow": columns["flow"]}
    np.testing.assert_allclose(fitted.monitor(new(swapped)).statistic, expected)
    assert fitted.update(new({name: part[:1] for name, part in swapped.items()})).statistic == pytest.approx(
        expected[0]
    )
    with pytest.raises(ValueError, match="lack the baseline's columns"):
        fitted.monitor(new({"flow": columns["flow"], "cold": columns["heat"]}))


def test_a_null_a_date_and_a_lazy_table_are_named(columns):
    with pytest.raises(ValueError, match="missing value .* 'flow'"):
        chart().fit(pl.DataFrame({"flow": [1, None, 3]}))
    with pytest.raises(ValueError, match="column 'day'"):
        chart().fit(pa.table(columns | {"day": pd.date_range("2024", periods=100)}))
    with pytest.raises(ValueError, match=r"lazy .*collect"):
        chart().fit(pl.LazyFrame(columns))


DAYS = pd.date_range("2024", periods=100)


@pytest.mark.parametrize("times", [DAYS, DAYS.tz_localize("UTC"), DAYS.to_period("D"), DAYS.date, DAYS - DAYS[0]])
def test_times_that_run_backwards_are_refused(columns, times, rng):
    series = pd.Series(columns["flow"], times)
    fitted = chart().fit(series)
    for call in (chart().fit, fitted.monitor):
        for wrong in (series[::-1], series[::-1].to_frame(), series.iloc[rng.permutation(100)]):
            with pytest.raises(ValueError, match="newest first"):
                call(wrong)


def test_a_clock_that_is_set_back_is_charted_as_it_stands(columns):
    minutes = 10 * np.arange(100) - 60 * (np.arange(100) >= 50)
    times = pd.Timestamp("2024") + pd.to_timedelta(minutes, "min")
    assert chart().fit(pd.Series(columns["flow"], times)).limit_ == chart().fit(columns["flow"]).limit_


def test_profiles_in_the_order_of_scikit_fda_are_named(rng):
    profiles = rng.normal(size=(40, 2, 50))
    with pytest.raises(ValueError, match=r"scikit-fda, pass data.transpose\(0, 2, 1\)"):
        Mewma(transform=Mfpca(4)).fit(profiles.transpose(0, 2, 1))
    with pytest.raises(ValueError, match="axes must be in the same order"):
        Mewma(transform=Mfpca(4)).fit(profiles).monitor(profiles.transpose(0, 2, 1))


def test_a_pickle_goes_on_where_it_stopped_under_its_own_version_alone(columns, monkeypatch):
    fitted = chart().fit(columns["flow"])
    fitted.update(2.0)
    pickled, twin = pickle.dumps(fitted), copy.deepcopy(fitted)
    assert pickle.loads(pickled).update(1.0) == twin.update(1.0) == fitted.update(1.0)
    monkeypatch.setattr(monitoring, "__version__", "9.0")
    with pytest.raises(ValueError, match=r"pickled by spclib 0\.\d.*this is 9.0: fit it again"):
        pickle.loads(pickled)


def test_a_pickle_without_a_version_is_refused():
    pickler = pickle.Pickler(file := io.BytesIO())
    pickler.dispatch_table = {Mewma: lambda chart: (copyreg.__newobj__, (Mewma,), vars(chart))}
    pickler.dump(Mewma())
    with pytest.raises(ValueError, match="pickled by spclib 0.1.0"):
        pickle.loads(file.getvalue())
