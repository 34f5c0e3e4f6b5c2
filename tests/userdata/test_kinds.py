"""One table of made-up readings, in the forms that loggers, historians and instruments give it."""

# ruff: noqa: E501, SIM905

import bz2
import gzip
import io
import itertools
import lzma
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spclib.userdata import limits
from spclib.userdata.observations import read_observations
from spclib.userdata.sources import Format

SIZE = 60
VALUES = np.random.default_rng(3).normal([20, 500], [1, 10], (SIZE, 2)).round(2)
HOURS = pd.date_range("2024-02-28 09:00", periods=SIZE, freq="h")
DAYS, MONTHS = pd.date_range("2023-12-05", periods=SIZE), pd.date_range("1966-03", periods=SIZE, freq="MS")


def lines(form, stamps=HOURS):
    """`form` is a row, of the time t, the row's number i (from 1), and the readings x and y."""
    rows = enumerate(zip(stamps, *VALUES.T.tolist(), strict=True), 1)
    return [form(i, t, x, y) if callable(form) else form.format(i=i, t=t, x=x, y=y) for i, (t, x, y) in rows]


def table(head, form, foot="", stamps=HOURS):
    return "\n".join([head, *lines(form, stamps), foot])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("kinds") / "data"

    def read(content, columns=(), allow_missing=False, **given):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_observations(path, Format(**given), columns, allow_missing=allow_missing)

    return read


def assert_clean(found, names=("x", "y")):
    assert found.columns == list(names) and np.array_equal(found.values, VALUES[:, : len(names)])
    assert not [note for note in found.notes if "gap" in note or "step" in note or "unchecked" in note]


HEADERS = {
    "Campbell": ('"TOA5","a","CR6","7"\n"TIMESTAMP","RECORD","x","y"\n"TS","RN","Deg C","mV"\n"","","Smp","Avg"', '"{t}",{i},{x},{y}'),
    "Campbell, a daily table": ('"TOA5","a","CR6","7","8"\n"TIMESTAMP","RECORD","x","y"\n"TS","RN","",""\n"","","WVc","Min"', '"{t}",{i},{x},{y}'),
    "HOBO": ('"Plot Title: pond"\n"#","Date Time, GMT-05:00","x","y","Stopped (S/N: 1)"', "{i},{t:%m/%d/%y %I:%M:%S %p},{x},{y},"),
    "LabVIEW": ("LabVIEW Measurement\t\nWriter_Version\t2\nDate\t2024/02/28\nTime\t09:00:00.12\n***End_of_Header***\t\n\t\nChannels\t2\t\nSamples\t60\t60\nY_Unit_Label\tVolts\tVolts\nX0\t0.0E+0\t0.0E+0\nDelta_X\t0.1\t0.1\n***End_of_Header***\t\t\nX_Value\tx\ty\tComment", lambda i, t, x, y: f"{i / 10:.6f}\t{x:.6f}\t{y:.6f}"),
    "river gauge": ("# Provisional, subject to revision\n#\n" * 70 + "agency_cd\tsite_no\tdatetime\ttz_cd\tx\tx_cd\ty\n5s\t15s\t20d\t6s\t14n\t10s\t14n", "USGS\t01646500\t{t:%Y-%m-%d %H:%M}\tEST\t{x}\tP\t{y}"),
    "historian": ("Tag,x,y\nDescription,Reactor temperature,Feed rate\nUnits,DEGF,klb/h", "{t:%d-%b-%y %H:%M:%S},{x},{y}"),
    "tags above units": (",x,y\nTimestamp,degC,kPa", "{t},{x},{y}"),
    "descriptions": ("Timestamp,x,y\n,Reactor temperature,Feed rate", "{t},{x},{y}"),
    "letters for units": ("t,x,y\ns,V,A", "{i},{x},{y}"),
    "unknown units": ("date,x,y\n,Brix,Gauss", "{t},{x},{y}"),
    "a format for the time": ("Date;x;y\ndd.mm.yyyy hh:mm;°C;%", "{t:%d.%m.%Y %H:%M};{x};{y}"),
    "units above names": (",Watt,Volt\ntime,x,y", "{t},{x},{y}"),
    "limits above": ("Part,Shaft,B\nUSL,25,550\nLSL,15,450\nRoom,21,40\n\nserial,x,y", "SN-{i},{x},{y}"),
    "limits below": ("part,x,y\nNominal,20,500\nUpper tol,25,550\nLower tol,15,450", "P{i},{x},{y}"),
    "settings": ("Model,DL-3\nInterval,60,0\nStart,2024-02-28 09:00\n[Data]\nTime,x,y", "{t},{x},{y}"),
    "comment": ("# made by a script\n# x y", "{x} {y}"),
    "a remark at the end": ("time,x,y", "{t},{x},{y}", "\n(60 rows affected)\n"),
    "date in parts": ("Day,Month,Year,Hour,Minute,x,y", "{t.day},{t.month},{t.year},{t.hour},0,{x},{y}"),
    "short names of parts": ("yr,mo,dy,hr,x,y", "{t:%y,%m,%d,%H},{x},{y}"),
    "day of the year": ("id,Year,DOY,HHMM,x,y", "101,{t:%Y,%j,%H%M},{x},{y}"),
    "hour ending": ("date,hour,x,y", "{t:%Y-%m-%d},{t.hour},{x},{y}"),
    "month's name": ("year,month,x,y", "{t:%Y,%b},{x},{y}", "", MONTHS),
    "weeks": ("year,week,x,y", "{t:%G,%V},{x},{y}", "", pd.date_range("2020-06-01", periods=SIZE, freq="7D")),
    "subgroup and piece": ("Stichprobe,Teil,x,y", lambda i, t, x, y: f"{(i - 1) // 5},{(i - 1) % 5},{x},{y}"),
    "subgroup and sample": ("sample,subgroup,x,y", lambda i, t, x, y: f"{(i - 1) % 4},{(i - 1) // 4},{x},{y}"),
    "uneven subgroups": ("subgroup,sample,x,y", lambda i, t, x, y: f"{int(i**0.5)},{i - int(i**0.5) ** 2},{x},{y}"),
    "uneven batches": ("x,y,Batch No.", lambda i, t, x, y: f"{x},{y},{int(i**0.7)}"),
    "counter last, with gaps": ("time,x,y,Zähler", lambda i, t, x, y: f"{t},{x},{y},{i + i // 7}"),
    "remarks": ("lot,x,y,remark", lambda i, t, x, y: f"L{i},{x},{y},{'above average' * (i == 55)}"),
    "epoch": ("x,when,y", lambda i, t, x, y: f"{x},{int(t.timestamp()) + i * i % 400},{y}"),
    "milliseconds": ("x,y,ts", lambda i, t, x, y: f"{x},{y},{int(t.timestamp()) * 1000}"),
    "serial days": ("Excel,x,y", lambda i, t, x, y: f"{45350 + i / 24:.5f},{x},{y}"),
    "elapsed": ("Elapsed Time (min),x,y", lambda i, t, x, y: f"{i * 0.25 + i * i % 7 / 100},{x},{y}"),
    "quality": ("time,x,Quality,y", "{t},{x},192,{y}"),
    "flags of one name": ("time,x,Flag,y,Flag", "{t},{x},ok,{y},ok"),
    "shifts": ("date,crew,x,y", lambda i, t, x, y: f"{DAYS[(i - 1) // 3]:%F},{'ABC'[(i - 1) % 3]},{x},{y}"),
    "a sensor was replaced": ("time,sensor,x,y", lambda i, t, x, y: f"{t},S{i // 31},{x},{y}"),
    "date once a day": ("date,time,x,y", lambda i, t, x, y: f"{f'{t:%d/%m/%Y}' * (i == 1 or t.hour == 0)},{t:%H:%M},{x},{y}"),
    "date once a day, in one column": ("time,x,y", lambda i, t, x, y: f"{f'{t:%F} ' * (i == 1 or t.hour == 0)}{t:%H:%M},{x},{y}"),
    "subgroup named once": ("subgroup,x,y", lambda i, t, x, y: f"{str(i // 5 + 1) * (i % 5 == 1)},{x},{y}"),
    "quarters": ("year,quarter,x,y", "{t.year},{t.quarter},{x},{y}", "", pd.date_range("1990", periods=SIZE, freq="QS")),
    "no units": ("time,x,y\n,-,-", "{t},{x},{y}"),
    "midnight as 24:00": ("time,x,y", lambda i, t, x, y: f"{t - pd.Timedelta('1h'):%Y-%m-%d} {t.hour or 24}:00,{x},{y}"),
    "a ruler": ("time,x,y\n----,-,---", "{t},{x},{y}"),
    "a zone for a unit": ("time,x,y\nUTC,Brix,SCFM", "{t},{x},{y}"),
    "scales below": ("time,x,y\nScale,1,1\nOffset,0,0", "{t},{x},{y}"),
    "an end of record": ("STATIONS_ID;MESS_DATUM;x;y;eor", "  44;{t:%Y%m%d%H};{x};{y};eor"),
    "a recorder": ("Tag,,x,y\nUnit,,degC,kPa\nDate,Time,,", "{t:%Y/%m/%d},{t:%T},+ {x},+{y}"),
    "a time for each": ("Time,x,Time,y", "{t},{x},{t},{y}"),
    "letters for parts": ("Y,M,D,h,x,y", "{t:%Y,%m,%d,%H},{x},{y}"),
    "parts in Spanish": ("año,mes,dia,hora,x,y", "{t:%Y,%m,%d,%H},{x},{y}"),
    "a decimal hour": ("month,day,hour,x,y", lambda i, t, x, y: f"{t.month},{t.day},{t.hour + 0.5},{x},{y}"),
    "thousandths": ("Date,Time,Millitm,x,y", lambda i, t, x, y: f"{t:%F,%T},{i**3 % 997},{x},{y}"),
    "the wind turns north": ("wind,x,y", lambda i, t, x, y: f"{'N' if i > 55 else 'SW'},{x},{y}"),
    "Max takes over": ("time,who,x,y", lambda i, t, x, y: f"{t},{'Max' if i > 55 else 'Al'},{x},{y}"),
    "no units under parts": ("year,month,day,hour,x,y\n,-,-,-,-,-", "{t:%Y,%m,%d,%H},{x},{y}"),
    "unknown units under a counter": ("sample,x,y\n,cP,Bx", "{i},{x},{y}"),
    "parts with a prefix": ("ts_year,ts_month,ts_day,ts_hour,x,y", "{t:%Y,%m,%d,%H},{x},{y}"),
    "weeks alone": ("Week No,x,y", "{t:%V},{x},{y}", "", pd.date_range("2021-06-01", periods=SIZE, freq="7D")),
    "limits in columns": ("Part No,x,Nominal,USL,LSL,y", lambda i, t, x, y: f"{i**3 % 997},{x},20,25,15,{y}"),
    "a station's place": ("STATION,LATITUDE,LONGITUDE,DATE,x,y", "USW1,40.77,-73.96,{t},{x},{y}"),
    "alarms": ("Scan,Time,x,Alarm 101,y,Alarm 102", "{i},{t},{x},0,{y},0"),
    "the time of the query first": ("_start,table,_time,x,y", "2024-01-01T00:00:00Z,0,{t:%FT%TZ},{x},{y}"),
    "a and p": ("Date\tTime\tx\ty", lambda i, t, x, y: f"{t:%m/%d/%y}\t{t:%I:%M}{'ap'[t.hour > 11]}\t{x}\t{y}"),
    "a database's console": ("ts       x    y\n-------- ---- ----", "{t} {x} {y}", "\n(60 rows affected)"),
    "a controller's end mark": ("SeqNo,Date,UTC Time,x,y", "{i},{t:%m/%d/%Y,%T},{x},{y}", "//END"),
    "the German day": ("Jahr,Monat,Tag,x,y", "{t:%Y,%m,%d},{x},{y}", "", DAYS),
    "a power cut": ("time,x,y", "{t},{x},{y}", "\0" * 99),
    "a marker beside times": ("time,x,y\nBEGIN,DATA,NOW", "{t},{x},{y}"),
    "a marker in one cell": ("x,y\n[DATA]", "{x},{y}"),
    "limits in French": ("pièce,x,y\nCible,20,500\nMaxi,25,550\nMini,15,450", "P{i:03},{x},{y}"),
    "a title with a comma": ("Line 3, night shift\nx,y", "{x},{y}"),
    "details of the export": ("Operator,Ann\nDate,2024-01-01\nx,y", "{x},{y}"),
    "lots under any name": ("x,y,Charge", lambda i, t, x, y: f"{x},{y},{24311 + (i // 9) ** 3}"),
    "three decimals throughout": ("x\ty", lambda i, t, x, y: f"{x:.3f}\t{y:.3f}".replace(".", ",")),
    "R's row numbers": ('"x" "y"', '"{i}" {x} {y}'),
    "spaces and AM": ("date time x y", "{t:%m/%d/%Y %I:%M %p} {x} {y}"),
}  # fmt: skip


@pytest.mark.parametrize("parts", HEADERS.values(), ids=HEADERS)
def test_only_the_measurements_are_read(read, parts):
    assert_clean(read(table(*parts)))


RARE = {
    "buoy": (("#YY  MM DD hh mm x y\n#yr  mo dy hr mn m/s degT", "{t:%Y %m %d %H} 50 {x} {y}"), "--header", {"header": 1, "exclude": ("mm",)}),
    "limits across": (("USL,LSL\n25,15\n\nx,y", "{x},{y}"), "--header", {"header": 4}),
    "a table of results first": (("Results\n,Width,Thickness\n,(mm),(mm)\n1,10.0,2.0\n\nTime,x,y\n(s),(mm),(kN)", "{i},{x},{y}"), "--header", {"header": 6}),
    "compact date and time": (("date,time,x,y", "{t:%d%m%y,%H%M%S},{x},{y}"), "--exclude", {"exclude": ("date", "time")}),
    "AM in a column": (("Date,Time,AM/PM,x,y", "{t:%F,%I:%M,%p},{x},{y}"), "--exclude", {"exclude": ("Time",)}),
    "sizes above the header": (("60,2\nx,y", "{x},{y}"), "--header", {"header": 2}),
}  # fmt: skip


@pytest.mark.parametrize(("parts", "flag", "given"), RARE.values(), ids=RARE)
def test_a_rare_form_asks_for_the_flag_that_settles_it(read, parts, flag, given):
    with pytest.raises(ValueError, match=flag):
        read(table(*parts))
    assert_clean(read(table(*parts), **given))


@pytest.mark.parametrize(
    ("head", "form", "names"),
    [
        ("time,101,102", "{t},{x},{y}", ["101", "102"]),
        ("id,101,102", "P{i},{x},{y}", ["101", "102"]),
        ("Plant,Line 3,Night\ntime,V,A", "{t},{x},{y}", ["V", "A"]),
        ("Oven report\nx", "{x}", ["x"]),
        ("Station,Kew\nDate/Time,rain", "{t},{x}", ["rain"]),
        ("Station,Kew\ndate,mm", "{t},{x}", ["mm"]),
        ("time,T (C),min", "{t},{x},{y}", ["T (C)", "min"]),
        ("time,hours,cycle", "{t},{x},{y}", ["hours", "cycle"]),
        ("time,mean,range", "{t},{x},{y}", ["mean", "range"]),
        ("overshoot,error", "{x},{y}", ["overshoot", "error"]),
        ("target,actual", "{x},{y}", ["target", "actual"]),
        (",Temp,\ntime,low,low side\n", "{t},{x},{y}", ["low", "low side"]),
        ("time,Temp,Temp\n,Avg,Max", "{t},{x},{y}", ["Temp Avg", "Temp Max"]),
        ("time  Temp (C)  Flow [l/s]", "{i}  {x}  {y}", ["Temp (C)", "Flow [l/s]"]),
        ("Sample No   Inner dia   Outer dia", "{i}   {x}   {y}", ["Inner dia", "Outer dia"]),
        ("date,second,humid", "{t},{x},{y}", ["second", "humid"]),
        ("x,y\nV,A", "{x},{y}", ["x", "y"]),
        ("x,y\npsi,gpm", "{x},{y}", ["x", "y"]),
        ("Operator,Ann\n\nT1,T2", "{x},{y}", ["T1", "T2"]),
        ("Protocol\nx,who", "{x},Al", ["x"]),
        ("LSL,15\nx,who", "{x},Al", ["x"]),
        (",0,1", lambda i, t, x, y: f"{i - 1},{x},{y}", ["0", "1"]),
        (",0", lambda i, t, x, y: f"{i - 1},{x}", ["0"]),
        ("1,2", "{x},{y}", ["1", "2"]),
        ("   x   y", lambda i, t, x, y: f"{i - 1}  {x}  {y}", ["x", "y"]),
        ("time,x,y\nTarget,20,500", "{t},{x},{y}", ["x", "y"]),
        ("temp\ndegC", "{x}", ["temp"]),
        ("USL,25\nLSL,15\n\nwidth", "{x}", ["width"]),
        ("", "{t:%Y %m %d %H} {x} {y}", ["column 5", "column 6"]),
        ("time,NO,NO2", "{t},{x},{y}", ["NO", "NO2"]),
        ("time level", "{t} {x}", ["level"]),
        ("Tag,x,y\nUnit,degC,bar\nType,AI,AI\nTime,Value,Value", "{t},{x},{y}", ["x Value", "y Value"]),
        ("Number of Values:,60", "{t},{x}", ["column 2"]),
        ("", "101,{t:%Y,%j,%H%M},{x},{y}", ["column 5", "column 6"]),
        ("Plant 3", "{t},{x},{y}", ["column 2", "column 3"]),
    ],
)
def test_names_that_could_be_taken_for_something_else(read, head, form, names):
    assert_clean(read(table(head, form)), names)


STAMPS = [
    *((form, HOURS) for form in """%Y%m%dT%H%M%S|%Y%m%d%H%M|%Y%m%d%H|%Y%m%d %H:%M|%Y-%m-%dT%H:%M:%S.%fZ|%Y-%m-%d %H:%M:%S CET|%Y-%m-%d %H:%M:%S UTC+01:00|%Y/%m/%d %H:%M:%S:123|%d/%m/%y %H:%M|%m/%d/%Y %I:%M %p PST|%y-%m-%d %H:%M|%d%b%Y:%H:%M:%S|%d/%b/%Y:%H:%M:%S +0100|%a %b %d %H:%M:%S %Y|%a %b %d %H:%M:%S EST %Y|%A, %B %d, %Y %I:%M %p|%b %d %H:%M|%H:%M %d/%m/%Y|%H:%M:%S|%I:%M %p|%I:%M\u202f%p|%b %d, %Y, %I:%M\u202f%p|%s""".split("|")),
    *((form, DAYS) for form in "%Y%m%d|%d%m%Y|%d-%b|%b %d|%d %B %Y|%b %d, %Y|%d.%m.%y|%a %d/%m/%Y|%Y-%b-%d".split("|")),
    *((form, MONTHS) for form in "%b-%y|%y-%b|%B %Y|%m/%Y|%m.%Y|%Y-%m|%Y%m|%Y %b".split("|")),
]  # fmt: skip


@pytest.mark.parametrize(("form", "stamps"), STAMPS, ids=[form for form, _ in STAMPS])
def test_every_spelling_of_the_time_is_read_and_newest_first_refused(read, form, stamps):
    rows = lines(lambda i, t, x, y: f'"{int(t.timestamp()) if form == "%s" else t.strftime(form)}",{x},{y}', stamps)
    assert_clean(read("\n".join(["date,x,y", *rows])))
    with pytest.raises(ValueError, match="newest first"):
        read("\n".join(["date,x,y", *rows[::-1]]))


@pytest.mark.parametrize(
    "kind", ["date in parts", "month's name", "epoch", "serial days", "HOBO", "uneven batches", "hour ending"]
)
def test_newest_first_is_refused_whatever_gives_the_order(read, kind):
    head, form, *rest = HEADERS[kind]
    with pytest.raises(ValueError, match="newest first"):
        read("\n".join([head, *lines(form, *rest[1:])[::-1]]))


@pytest.mark.parametrize(
    "form",
    [
        "{t:%Y%m%d_%H%M%S}",
        "{t:%Y-%m-%d_%H-%M-%S}",
        "{t:%Y-%m-%d %H:%M Europe/Berlin}",
        "{t:%d.%m.%Y %H.%M.%S}",
        "{t:%Y年%m月%d日 %H:%M}",
        "{t:%y%m%d%H}",
        "{t:%Y%j%H}",
        "{t:%YM%mD%dH%H}",
        "{t:%d/%m %Hh}",
        "{t:%Y-%j %H:%M}",
        "{t:DT#%F-%T}",
        "Day {i}",
        "S{i:03}",
        "PT{i}H",
        "W{i}",
    ],
)
def test_newest_first_is_refused_in_a_form_that_is_not_known(read, form):
    rows = lines(form + ",{x},{y}")
    assert np.array_equal(read("\n".join(["when,x,y", *rows])).values, VALUES)
    with pytest.raises(ValueError, match="newest first"):
        read("\n".join(["when,x,y", *rows[::-1]]))


def test_months_in_another_language_are_labels_whose_direction_is_checked(read):
    names = "gen feb mar apr mag giu lug ago set ott nov dic".split()
    rows = lines(lambda i, t, x, y: f"{names[t.month - 1]}-{t:%y},{x},{y}", MONTHS)
    assert_clean(read("\n".join(["mese,x,y", *rows])))
    with pytest.raises(ValueError, match="newest first"):
        read("\n".join(["mese,x,y", *rows[::-1]]))


@pytest.mark.parametrize(("good", "bad"), [("Good", "Bad"), ("192", "0")])
def test_a_flagged_reading_is_named(read, good, bad):
    found = read(table("time,x,Quality", lambda i, t, x, y: f"{t},{x},{bad if i == 40 else good}"))
    assert f"it is {bad!r} in data row 40" in found.notes[-1]


def test_a_setting_is_left_out_and_its_late_change_named(read):
    found = read("\n".join(["x,Setpoint", *(f"{i * i % 17}.5,{20 + i // 250}" for i in range(300))]))
    assert (
        found.left_out == {"Setpoint": "a setting, a code or a status flag"}
        and "'21' in data row 251" in found.notes[-1]
    )


def test_months_with_a_point_are_no_measurement_but_a_diameter_is(read):
    assert read(table("Mon,x", "{t:%m.%Y},{x}", stamps=MONTHS)).columns == ["x"]
    assert read(table("bore", lambda i, t, x, y: f"{10 + x / 100:.4f}")).columns == ["bore"]


def test_the_end_of_summer_time(read):
    stamps = pd.date_range("2024-11-02 20:00", periods=SIZE, freq="15min", tz="US/Eastern")
    assert_clean(read(table("time,x,y", "{t:%d.%m.%Y %H:%M %z},{x},{y}", stamps=stamps)))
    for form in ("{t:%d.%m.%Y %H:%M}", "{t:%F},{t:%H:%M}", "{t:%H:%M}", "{t:%Z},{t:%F %H:%M}", "{t:%F %H:%M %Z}"):
        found = read(table("when," * form.count(",") + "time,x,y", form + ",{x},{y}", stamps=stamps))
        assert np.array_equal(found.values, VALUES) and "set back, the first at data row 25" in found.notes[-1]


def test_a_clock_that_was_reset_is_taken_and_rows_that_were_moved_are_not(read):
    reset = HOURS[:40].append(pd.date_range("2000", periods=20, freq="h"))
    assert "set back, the first at data row 41" in read(table("time,x", "{t},{x}", stamps=reset)).notes[0]
    for order in (np.r_[:10, 11, 10, 12:SIZE], np.r_[30:SIZE, :30], np.random.default_rng(0).permutation(SIZE)):
        with pytest.raises(ValueError, match="out of order"):
            read(table("time,x", "{t},{x}", stamps=HOURS[order]))


MEAN, TOTAL = ("{:.2f},{:.2f}".format(*values) for values in (VALUES.mean(axis=0), VALUES.sum(axis=0)))
SPREAD = "{:.2f},{:.2f}".format(*VALUES.std(axis=0, ddof=1))
REFUSED = {
    "bare statistics": (("x,y", "{x},{y}", f"{MEAN}\n{SPREAD}"), "data row 61: the mean .* summary"),
    "among names": (("who,x,y", "Al,{x},{y}", f"Streuung,{SPREAD}"), "data row 61: 'Streuung' marks a summary"),
    "labelled on the right": (("x,y", "{x},{y}", "20,500,Average"), "data row 61 has 3 cells.*'Average'"),
    "after each subgroup": (("subgroup,x", lambda i, t, x, y: f"{(i - 1) // 5},{x}" + "\nRange,2" * (i % 5 == 0)), "data row 6: 'Range'"),
    "stations on one day": (("date,station,v", "{t:%F},a,{x}\n{t:%F},b,{x}", "", DAYS), "'station' holds several series"),
    "features of a part": (("part,feature,v", lambda i, t, x, y: f"P{i},bore,{x}\nP{i},length,{x + 4}"), "'feature' holds several"),
    "tags named once": (("tag,time,v", lambda i, t, x, y: f"{f'T{i}' * (i % 30 == 1)},{HOURS[(i - 1) % 30]},{x}"), "'tag' holds several"),
    "mostly bad": (("time,x,y", lambda i, t, x, y: f"{t},{'Shutdown' if i % 5 else x},{y}"), "data row 1, column 'x': 'Shutdown'"),
    "bad to the end": (("time,x", lambda i, t, x, y: f"{t},{'Shutdown' if i > 20 else x}"), "data row 21, column 'x': 'Shutdown'"),
    "thousands are grouped no longer": (("time,flow", lambda i, t, x, y: "\n".join([f'{t},"1,503"'] * 4) if i < SIZE else f"{t},1507"), "may mark decimals or thousands"),
    "minimum": (("time,x,y", "{t},{x},{y}", "Min,17,480\nMax,23,520"), "data row 61: 'Min' marks a summary"),
    "deviation": (("lot,x,y", "L{i},{x},{y}", "\nStd. Dev.:,1,10"), "data row 61: .* marks a summary"),
    "under a counter": (("no,x,y", "{i},{x},{y}", f"AVG,{MEAN}"), "data row 61: 'AVG' marks a summary"),
    "in a second column": (("no,lot,x,y", "{i},A,{x},{y}", f"61,Mean,{MEAN}"), "data row 61: 'Mean' marks a summary"),
    "in another language": (("lot,x,y", "L{i},{x},{y}", f"Gemiddelde,{MEAN}"), "data row 61: 'Gemiddelde' marks a summary"),
    "no label": (("lot,x,y", "L{i},{x},{y}", f",{MEAN}"), "data row 61: an empty label marks a summary"),
    "set apart": (("x,y", "{x},{y}", f"\n{MEAN}"), "data row 61: the mean .* summary"),
    "a bare sum": (("x,y", "{x},{y}", TOTAL), "data row 61: the sum .* summary"),
    "subtotals": (("lot,x", lambda i, t, x, y: f"L{i},{x}" + "\nSubtotal,200" * (i == 10)), "data row 11: 'Subtotal'"),
    "once among names": (("who,x", lambda i, t, x, y: f"Al,{x}" + "\nAverage,20" * (i == 10)), "data row 11: 'Average'.*--exclude"),
    "again and again among names": (("who,x", lambda i, t, x, y: f"Al,{x}" + f"\nMean,{VALUES[:i, 0][-5:].mean():.3f}" * (i % 5 == 0)), "data row 6: 'Mean'"),
    "beside its date": (("date,crew,x", lambda i, t, x, y: f"{t:%F},A,{x}" + f"\n{t:%F},Average,20" * (i == 15)), "data row 16: 'Average'"),
    "in a blank margin": ((",x", lambda i, t, x, y: f",{x}" + "\nAverage,20" * (i == 10)), "data row 11: 'Average'"),
    "a spreadsheet's subtotals": (("lot,x", lambda i, t, x, y: f"{'ABC'[(i - 1) // 20]},{x}" + f"\n{'ABC'[(i - 1) // 20]} Total,7" * (i % 20 == 0)), "data row 21: 'A Total'"),
    "tags in turn": (("time,Name,v", "{t},a,{x}\n{t},b,{x}"), "'Name' holds several series"),
    "tags in blocks": (("point,time,v", lambda i, t, x, y: f"T{(i - 1) // 30},{HOURS[(i - 1) % 30]},{x}"), "'point' holds several"),
    "tags by description": (("time,description,v", lambda i, t, x, y: f"{t},{['in', 'out'][y > 500]},{x + 4 * (y > 500)}"), "'description' holds several"),
    "a code like a flag": (("time,x", lambda i, t, x, y: f"{t},{'-OVER' if i == 9 else x}"), "pass --missing-codes=-OVER "),
    "units in the cells": (("time,x", "{t},{x} g"), "'.* g'. Write numbers without their units"),
    "unknown words in the first row": (("n,x,y", lambda i, t, x, y: "1,OPEN,BURN" if i == 1 else f"{i},{x},{y}"), "data row 1, column 'x': 'OPEN'"),
    "status words across the first row": (("x,y", lambda i, t, x, y: "Bad,OVER" if i == 1 else f"{x},{y}"), "'Bad', 'OVER'.*--missing-codes"),
    "the newest day first": (("time,x", lambda i, t, x, y: f"{DAYS[9 - (i - 1) // 10]:%F} {(i - 1) % 10}:00,{x}"), "newest first"),
    "unnamed tags in blocks": (("what,time,v", lambda i, t, x, y: f"{'ab'[i > 30]},{HOURS[(i - 1) % 30]},{x}"), "'what' holds several"),
    "hundreds among tens of thousands": (("v", lambda i, t, x, y: f"{y:.0f}" if i % 5 == 0 else f"{x:.3f}"), "may mark decimals or thousands"),
    "tags by number": (("time,channel,v", "{t},1,{x}\n{t},2,{x}"), "'channel' holds several series"),
    "tags at their own times": (("what,time,v", "a,{t:%F %H}:00,{x}\nb,{t:%F %H}:07,{y}"), "'what' holds several series"),
    "tags without times": (("variable,value", lambda i, t, x, y: f"{'ab'[i > 30]},{x}"), "'variable' holds several"),
    "a panel's archive": (('"VarName";"TimeString";"VarValue";"Validity";"Time_ms"', lambda i, t, x, y: f'"T{i % 3}";"{t:%d.%m.%Y %H:%M:%S}";{x};1;{45350e6 + i * 41666.7}'), "'VarName' holds several"),
    "thousands come late": (("flow", lambda i, t, x, y: "\n".join(["987"] * 4) if i < SIZE else "1.020"), "may mark decimals or thousands"),
    "ratings": (("rating,x,y", lambda i, t, x, y: f"{['good', 'average'][i % 7 == 0]},{x},{y}"), "'average'.*--exclude"),
    "settings as wide as the data": (("gain,offset\n1.5,0.2\n2.5,0.1\nx,y", "{x},{y}"), "line 2 .* unlike the rows below"),
    "limits labelled on the right": (("x,y,\n25,550,HiLimit\n15,450,LoLimit", "{x},{y},"), "line 2 .* unlike the rows below"),
    "pieces taken at once": (("time,piece,x,y", lambda i, t, x, y: f"{HOURS[i // 5]},{'abcde'[i % 5]},{x},{y}"), "'piece' holds several series.*--exclude"),
    "a title like a header": (("Line 3,night\nA,B", "{x},{y}"), "line 1 .* or in line 2 .*--header"),
    "a marker under the header": (("x,y\nSTART,DATEN", "{x},{y}"), "line 1 .* or in line 2 .*--header"),
    "a marker after an empty line": (("x,y\n\nBEGIN,DATA", "{x},{y}"), "line 1 .* or in line 3 .*--header"),
    "two tags in blocks, without times": (("was,v", lambda i, t, x, y: f"{'ab'[i > 30]},{x + 8 * (i > 30):.2f}"), "'was' holds several"),
    "limits with an empty label": (("time,x,y\n,21,510", "{t},{x},{y}"), "data row 1: an empty label"),
    "limits with another kind of label": (("time,x,y\nL1,21.5,510.5", "{t},{x},{y}"), "data row 1: 'L1' marks"),
    "a median with an empty label": (("time,x", "{t},{x}", ",20.11"), "data row 61: an empty label"),
    "a pair of bare limits": (("x\n23.51\n16.49", "{x}"), "line 2 .* is unlike"),
    "bare extremes": (("x", "{x}", f"{VALUES[:, 0].max()}\n{VALUES[:, 0].min()}"), "data row 61: the max"),
    "numbered tags in blocks": (("punkt,v", lambda i, t, x, y: f"{101 + i // 10},{x + 30 * (i // 10 * 3 % 7):.2f}"), "'punkt' holds several"),
    "bare thousands without a header": (("", lambda i, t, x, y: f"{t},{100 * x:,.0f}"), "'column 3' .* rest of a number"),
    "bare decimal commas before remarks": (("no,x,remark", lambda i, t, x, y: f"{i},{x},".replace(".", ",")), "4 cells, but the header has 3"),
    "a first part with a name": (("part,x,y", lambda i, t, x, y: f"{f'S{i}' if i > 1 else 'Erstteil'},{x},{y}"), "data row 1: 'Erstteil'"),
    "a limit under names": (("who,x", "Al,{x}", "USL,28"), "data row 61: 'USL'"),
    "a counter sorted as text": (("sample,x", lambda i, t, x, y: f"{sorted(map(str, range(1, 61)))[i - 1]},{x}"), "out of order"),
    "a rare second tag": (("time,tag,v", lambda i, t, x, y: f"{t},{'ab'[i % 20 == 5]},{x}"), "'tag' holds several"),
    "short lots": (("x,Los", lambda i, t, x, y: f"{x},{(i // 2) ** 3 % 997}"), "'Los' holds still"),
    "a marker set off from three names": (("a,b,c\n\nla,suite,ici", "{x},{y},{x}"), "line 1 .* or in line 3"),
    "bare thousands with decimals": (("v,remark", lambda i, t, x, y: f"{100 * x + y / 999:,.1f},"), "3 cells, but the header has 2"),
    "sizes under the header": (("x,y\n60,2", "{x},{y}"), r"line 2 \('60', '2'\) is unlike"),
    "sizes above whole numbers": (("a;b\n60;2", lambda i, t, x, y: f"{100 * x:.0f};{y:.0f}"), "line 2 .* is unlike"),
    "limits without labels": (("x,y\n20,500\n25,550", "{x},{y}"), "line 3 .* is unlike"),
    "limits among names": (("who,x,y\nOG,25.5,550.5", "Al,{x},{y}"), "line 2 .* is unlike"),
    "numbered limits": (("part,x,y\nTol 1,25.5,550.5", "P{i},{x},{y}"), "line 2 .* is unlike"),
    "bare thousands": (("time,v", lambda i, t, x, y: f"{t},{100 * x:,.0f}"), "3 cells, but the header has 2"),
    "bare thousands after a counter": (("id,v", lambda i, t, x, y: f"{i},{100 * x:,.0f}"), "3 cells, but the header has 2"),
    "bare thousands before remarks": (("time,v,remark", lambda i, t, x, y: f"{t},{100 * x:,.0f},"), "4 cells, but the header has 3"),
    "bare decimal commas": (("time,x,y", lambda i, t, x, y: f"{t},{x},{y}".replace(".", ",")), "5 cells, but the header has 3"),
    "quoted thousands": (("time,v", lambda i, t, x, y: f'{t},"{100 * x:,.0f}"'), "--decimal"),
    "thousands alone": (("v", lambda i, t, x, y: f"{100 * x:,.0f}"), "--decimal"),
    "thousands with points": (("time;v", lambda i, t, x, y: f"{t};{x / 10:.3f}"), "--decimal"),
    "lots in any order": (("x,Los", lambda i, t, x, y: f"{x},{(i // 6) ** 3 % 97}"), "'Los' holds still.*--columns.*--exclude"),
    "two lots": (("partia,x", lambda i, t, x, y: f"{7001 + 90 * (i > 40)},{x}"), "'partia' holds still"),
    "a running total": (("x,used", lambda i, t, x, y: f"{x},{i * i + x}"), "'used' runs one way"),
    "many tags, twice each": (("punkt,v", lambda i, t, x, y: f"M{i % 30},{x + 3 * (i % 30 * 7 % 11):.2f}"), "'punkt' holds several"),
    "many tags on each date": (("date,punkt,v", lambda i, t, x, y: f"{DAYS[(i - 1) // 20]:%F},M{i % 20},{x}"), "'punkt' holds several"),
    "many tags by number": (("punkt,v", lambda i, t, x, y: f"{101 + i % 30},{x + 3 * (i % 30 * 7 % 11):.2f}"), "'punkt' holds several"),
    "a last label unlike the others": (("id,x", "P{i},{x}", "Spridning,7.7"), "data row 61: 'Spridning'"),
    "the header again": (("time,x", lambda i, t, x, y: "time,x\n" * (i == 40) + f"{t},{x}"), "data row 40, .* header comes again"),
}  # fmt: skip


@pytest.mark.parametrize(("parts", "cause"), REFUSED.values(), ids=REFUSED)
def test_what_would_be_misread_is_refused(read, parts, cause):
    with pytest.raises(ValueError, match=cause):
        read(table(*parts))


@pytest.mark.parametrize("word", ["Bad", "#DIV/0!", "I/O Timeout", "OVER", "****", "INF", "<0.5"])
@pytest.mark.parametrize("row", [1, 45])
@pytest.mark.parametrize(("head", "start"), [("time,x", "{t},"), ("id,x", "P{i},"), ("x", "")])
def test_a_status_word_is_named_and_can_be_declared(read, word, row, head, start):
    content = table(head, lambda i, t, x, y: start.format(i=i, t=t) + (word if i == row else str(x)))
    with pytest.raises(ValueError, match=f"(data row {row}, column 'x'|or in line 2).*--missing-codes"):
        read(content)
    found = read(content, allow_missing=True, missing_codes=(word.upper(),))
    assert np.array_equal(found.values[:, 0], np.where(found.rows == row, np.nan, VALUES[:, 0]), equal_nan=True)


def test_a_code_is_matched_by_its_value(read):
    found = read("x;y\n-9999,0;1,5\n2,5;-9999\n0;3,5", allow_missing=True, missing_codes=("-9999",))
    assert np.array_equal(found.values, [[np.nan, 1.5], [2.5, np.nan], [0, 3.5]], equal_nan=True)


def test_a_code_does_not_make_three_decimals_ambiguous(read):
    assert read("x\n20.346\n-9999\n19.100").values.ravel().tolist() == [20.346, -9999, 19.1]


@pytest.mark.parametrize("row", [5, 50])
def test_nor_does_a_spike(read, row):
    found = read(table("x", lambda i, t, x, y: "750" if i == row else f"{x:.3f}"))
    assert np.array_equal(found.values[:, 0], np.where(found.rows == row, 750, VALUES[:, 0]))


def test_a_late_value_settles_the_decimal_mark(read):
    assert read("\n".join(["v", *map(str, np.arange(240) ** 3 % 997), "1.020", "1.5"])).values[-2:, 0].tolist() == [
        1.02,
        1.5,
    ]


def test_lots_may_come_in_any_order_but_not_backwards_in_time(read):
    rows = lines(lambda i, t, x, y: f"{t},L{i * i % 61},{x}", HOURS[np.r_[:10, 11, 10, 12:SIZE]])
    assert read("\n".join(["time,lot,x", *rows]), label="lot").label_name == "lot"
    with pytest.raises(ValueError, match="newest first"):
        read("\n".join(["time,lot,x", *rows[::-1]]), label="lot")


@pytest.mark.parametrize("name", ["{i}", "{t}", "{t:%H:%M}"])
def test_profiles_newest_first(read, name):
    rows = lines(f"{name},0,{{x}}\n{name},1,{{y}}", pd.date_range("2024", periods=SIZE, freq="min"))
    assert np.array_equal(read("\n".join(["profile,position,v", *rows])).values[:, 0], VALUES)
    with pytest.raises(ValueError, match="newest first"):
        read("\n".join(["profile,position,v", *rows[::-1]]))


def test_a_summary_in_an_excluded_column(read):
    content = table("who,x", lambda i, t, x, y: f"{'Average' if i == 10 else 'Al'},{x}")
    assert_clean(read(content, exclude=("who",)), ["x"])
    with pytest.raises(ValueError, match="data row 61: the min"):
        read(content + f"Min,{VALUES[:, 0].min()}", exclude=("who",))


def test_durations_are_monitored_or_named(read):
    def content(name):
        return table(f"time,{name},y", lambda i, t, x, y: f"{t},1:{x:05.2f},{y}")

    assert read(content("Cycle time")).values[:, 0] == pytest.approx(60 + VALUES[:, 0])
    assert "not monitored: 'oven' (clock times out of order, or durations" in read(content("oven")).notes[0]
    assert read(content("oven"), ["oven"]).values[:, 0] == pytest.approx(60 + VALUES[:, 0])
    assert read(table("oven", "0:01:{x:05.2f}")).values[:, 0] == pytest.approx(60 + VALUES[:, 0])
    for form in ("{x} °C,{y}", "1m{x:.0f}s,{y}", "Bad,{y}"):
        assert "not monitored: 'x' (text)" in read(table("x,y", form)).notes[0]


def test_a_few_new_rows_are_read_as_their_baseline_was(read):
    for count, (kind, (head, form, *rest)) in zip(itertools.cycle([1, 3]), HEADERS.items()):
        found = read("\n".join([head, *lines(form, *rest[1:])[:count]]), ["x", "y"])
        assert np.array_equal(found.values, VALUES[:count]), kind


@pytest.mark.parametrize("rows", [",25\n2024-01-01,20.5", "2024-01-01,20.5\n2024-01-02,19.5\n,40"])
def test_a_row_without_a_time_among_a_few_new_ones_is_refused(read, rows):
    with pytest.raises(ValueError, match="has no time|an empty label"):
        read(f"time,x\n{rows}", ["x"])


@pytest.mark.parametrize("start", ["{t},", "{i},", ","])
def test_a_verdict_that_goes_with_a_real_step_is_no_second_series(read, start):
    rows = lines(lambda i, t, x, y: start.format(i=i, t=t) + (f"{x},ok" if i <= 45 else f"{x + 8:.2f},ALARM"))
    assert read("\n".join(["when,x,verdict", *rows])).columns == ["x"]


def test_a_ramp_after_a_fault_and_the_levels_of_a_season_are_measurements(read):
    rows = lines(lambda i, t, x, y: f"{y},{x if i < 12 else 0.075 * i:.3f}")
    assert read("\n".join(["flow,valve", *rows])).columns == ["flow", "valve"]
    assert read(table("quarter,x", lambda i, t, x, y: f"{i % 4 + 1},{x + 30 * (i % 4):.2f}")).columns == ["x"]


def test_durations_are_named_as_such_if_the_first_is_missing(read):
    found = read(table("time,cycle", lambda i, t, x, y: f"{t},{f'1:{x:05.2f}' * (i > 1)}"), allow_missing=True)
    assert found.values[1:, 0] == pytest.approx(60 + VALUES[1:, 0]) and "read as seconds" in found.notes[0]


def test_a_title_may_mention_the_column_that_is_asked_for(read):
    assert_clean(read(table("Feature,x\ntime,y,x", "{t},{y},{x}"), ["x"]), ["x"])


def test_the_header_can_be_given(read):
    content = table('1,2\n"unclosed\n\n7,9\nmm,kg', "{x},{y}")
    assert_clean(read(content, header=4), ["7", "9"])
    assert_clean(read("\n".join(lines("{x},{y}")), header=0), ["column 1", "column 2"])
    with pytest.raises(ValueError, match="ends before line 99"):
        read(content, header=99)


CLEAN = table("time,x,y", "{t},{x},{y}").encode()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda content: zipped({"logs/": "", "logs/a.csv": content})]


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_files_and_their_limit(read, pack, monkeypatch):
    assert_clean(read(pack(CLEAN)))
    with pytest.raises(ValueError, match="not a readable"):
        read(pack(CLEAN)[:-30])
    monkeypatch.setattr(limits, "MOST_BYTES", len(CLEAN) - 1)
    with pytest.raises(ValueError, match="unpacked; the limit is"):
        read(pack(CLEAN))


def test_a_zip_of_two_files_is_refused(read):
    with pytest.raises(ValueError, match=r"a zip of 2 files \(a, b\)"):
        read(zipped({"a": CLEAN, "b": CLEAN}))


@pytest.mark.parametrize("content", [CLEAN, gzip.compress(CLEAN)], ids=["text", "gzip"])
def test_standard_input(content, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert_clean(read_observations(Path("-"), Format()))


def test_a_cover_sheet_with_numbers_and_elapsed_times(read):
    book = openpyxl.Workbook()
    for row in [["Report", "Line 3"], *([f"Gain {letter}", 4] for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ")]:
        book.active.append(row)
    sheet = book.create_sheet("log")
    for row in [["time", "x", "y"], *([t - HOURS[0], *values] for t, values in zip(HOURS, VALUES, strict=True))]:
        sheet.append(row)
    book.save(buffer := io.BytesIO())
    assert_clean(found := read(buffer.getvalue()))
    assert found.labels[-1] == "59:00:00" and "sheet 'log' was read" in found.notes[0]


@pytest.mark.parametrize("names", [["x"], ["x", "y"]])
def test_a_workbook_s_row_of_errors_is_missing_and_an_empty_one_is_passed_over(read, names):
    book, rows = openpyxl.Workbook(), VALUES[:, : len(names)].tolist()
    for row in [[], [], names, [], *rows[:9], ["#DIV/0!"] * len(names), *rows[9:30], [], *rows[30:]]:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    found = read(buffer.getvalue(), allow_missing=True)
    assert found.rows[found.incomplete].tolist() == [10] and found.values[~found.incomplete].tolist() == rows


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ('<row r="999"><c r="XFD999" s="0"/></row>', None),
        ('<row r="2000000000"><c r="A2000000000"><v>1</v></c></row>', "row 2,000,000,000.*the limit"),
        ('<row r="2000000000"><c><v>1</v></c></row>', "row 2,000,000,000.*the limit"),
        ('<row r="9999"><c r="XFD9999"><v>1</v></c></row>', "column 16,384.*the limit"),
    ],
)
def test_a_workbook_is_measured_by_its_values_before_it_is_read(read, more, cause):
    book = openpyxl.Workbook()
    for row in [["x", "y"], *VALUES.tolist()]:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as parts:
        end = b"</sheetData>"
        content = zipped({name: parts.read(name).replace(end, more.encode() + end) for name in parts.namelist()})
    if cause:
        with pytest.raises(ValueError, match=cause):
            read(content)
    else:
        assert_clean(read(content))


@given(seed=st.integers(0, 10**6), rate=st.floats(0.01, 5), gauge=st.floats(0.3, 3), lot=st.integers(4, 25))
def test_counts_and_coarse_gauges_are_measurements_and_a_real_step_is_no_second_series(read, seed, rate, gauge, lot):
    rng, rows = np.random.default_rng(seed), np.arange(100)
    frame = pd.DataFrame({"lot": [f"L{row // lot}" for row in rows], "crew": rng.choice(list("ABC"), 100)})
    frame["x"] = (rng.normal(size=100) + 6 * (rows >= 80)).round(2)
    frame["gauge"], frame["defects"] = rng.normal(20, gauge, 100).round(), rng.poisson(rate, 100)
    assert read(frame.to_csv(index=False)).columns == ["x", "gauge", "defects"]


def test_the_times_are_given_only_if_they_are_beyond_doubt(read):
    for head, form in [("time", "{t}"), ("time", "{t:%d.%m.%Y %H:%M}"), ("day,clock", "{t:%b %d %Y},{t:%I:%M %p}"), ("year,month,day,hour", "{t:%Y,%m,%d,%H}")]:  # fmt: skip
        found = read(table(f"{head},x", form + ",{x}"))
        assert list(found.times) == list(HOURS) and list(found[5:9].times) == list(HOURS[5:9])
    months = MONTHS.shift(12 * 32)  # from 1998 on
    assert list(read(table("month,x", "{t:%b-%y},{x}", stamps=months)).times) == list(months)
    assert read("day,x\n01/01/2024,1.5\n01/02/2024,2.5\n01/03/2024,0.5").times is None
    for form in ("{t:%H:%M}", "{t:%b %d %H:%M}", "{i}"):
        assert read(table("time,x", form + ",{x}")).times is None


def test_xls(read):
    content = Path(__file__).with_name("files").joinpath("two_sheets.xls").read_bytes()
    assert_clean(found := read(content))
    assert found.labels[0] == "2024-02-28 09:00:00"
    with pytest.raises(ValueError, match="data row 2, column 'x': the value is missing"):
        read(content, sheet="faulty")


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    body = f'<office:body><office:spreadsheet><table:table table:name="log">{rows}</table:table></office:spreadsheet></office:body>'
    members = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<manifest/>"}
    return zipped(members | {"content.xml": f"<office:document-content {spaces}>{body}</office:document-content>"})


def test_ods_and_its_limit(read):
    word = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    date = '<table:table-cell office:value-type="date" office:date-value="{t:%FT%T}"/>'
    rows = ["".join(map(word.format, ["time", "x", "y"])), *lines(date + number.format("{x}") + number.format("{y}"))]
    rows = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    repeated = '<table:table-row table:number-rows-repeated="1000000"><table:table-cell table:number-columns-repeated="1000" {}/></table:table-row>'
    assert_clean(read(ods(rows + repeated.format(""))))
    with pytest.raises(ValueError, match="cells, which is the limit"):
        read(ods(rows + repeated.format('office:value-type="float" office:value="1"')))


FAULTS = {
    None: None,
    "reversed": "newest first",
    "footer": "summary row",
    "word": "--missing-codes",
    "long": "several series",
}


@settings(max_examples=80)
@given(
    style=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", "."), (",", ",")]),
    stamp=st.sampled_from(STAMPS),
    extras=st.lists(st.sampled_from(["RECORD", "subgroup", "note"]), unique=True),
    above=st.sampled_from(
        [[], [["Line 3"]], [["USL", "25"], ["LSL", "15"], []], [["TOA5", "a", "b", "7", "c", "d", "e"]]]
    ),
    below=st.lists(st.sampled_from([{"x": "degC", "y": "kPa"}, {"x": "Avg", "y": "Avg"}]), max_size=2),
    order=st.randoms(use_true_random=False),
    saving=st.tuples(st.sampled_from(["\n", "\r\n", "\r"]), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])),
    pack=st.sampled_from([bytes, *PACKERS]),
    fault=st.none() | st.sampled_from(list(FAULTS)),
)
def test_any_mix_of_forms_gives_the_clean_table_or_names_the_fault(
    read, style, stamp, extras, above, below, order, saving, pack, fault
):
    (separator, mark), (form, stamps), (end, encoding) = style, stamp, saving
    names = ["time", "x", "y", *extras, *["tag"] * (fault == "long")]
    order.shuffle(names)
    rows = [
        {
            "time": str(int(t.timestamp())) if form == "%s" else t.strftime(form),
            "x": str(x).replace(".", mark),
            "y": str(y).replace(".", mark),
        }
        | {"RECORD": str(i + 700), "subgroup": str(i // 5), "note": "as usual", "tag": f"TI{i % 2}"}
        for i, (t, (x, y)) in enumerate(zip(stamps, VALUES.tolist(), strict=True))
    ]
    if fault == "reversed":
        rows.reverse()
    elif fault == "footer":
        rows.append({"time": "Average", "x": "20", "y": "500"})
    elif fault == "word":
        order.choice(rows)["y"] = "Bad"
    cells = [*above, names, *([row.get(name, "") for name in names] for row in below + rows)]
    text = end.join(separator.join(f'"{cell}"' if separator in cell else cell for cell in row) for row in cells)
    if fault:
        with pytest.raises(ValueError, match=FAULTS[fault]):
            read(pack(text.encode(encoding)))
    else:
        found = read(pack(text.encode(encoding)))
        assert found.columns == [name for name in names if name in "xy"]
        assert np.array_equal(found.values[:, np.argsort(found.columns)], VALUES)
