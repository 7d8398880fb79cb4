"""Files that were once misread or refused, with values that were worked out apart from georfa."""

import io
import shlex
import shutil

import pandas as pd
import pytest
from commands import georfa_command
from gauge_files import read

import georfa
from georfa.core.text import Notes
from georfa.errors import collect_warnings
from georfa.pipeline.adjustments import make_adjustments
from georfa.pipeline.gauges import load_gauges
from georfa.readers.records import load_records
from georfa.readers.series import read_series
from georfa.readers.settings import series_settings
from georfa.series.logs import regular_series

STORMS, TRACES = [140, 120], [34.4, 40.6]
# The command; the option that its refusal must name, if any; the first values.
SERIES = [
    ("running-total/year_to_date.csv", "--readings running", TRACES),
    ("unknown-unit/megalitres.csv", "", [1, 1]),
    ("time-of-day-lost/minute_of_day.csv --duration 1h,24h", "", [20, 80]),
    ("clock-change/local_time.csv --duration 3h", "--timezone America/Chicago", [47]),
    ("month-names/french.csv", "", [*STORMS, 35.1]),
    ("month-names/monthly_es.csv", "", STORMS),
    ("wet-steps-only/tips.csv --duration 1h", "--absent dry", [12, 12]),
    ("trace-codes/bmkg.csv --columns date=TANGGAL", "--trace 8888", TRACES),
    ("excel-layouts/blankdry.csv", "--absent dry", [44, 55.1]),
    ("monthly-maxima/monthly.csv --columns value=rainfall_max[mm]", "", STORMS),
    ("header-names/portuguese.csv", "", STORMS),
    ("other-daily-layouts/day_of_year.csv", "", STORMS),
    ("other-daily-layouts/column_per_year.csv", "", STORMS),
    ("other-daily-layouts/jma.csv --encoding cp932", "", STORMS),
    ("other-daily-layouts/inmet.csv --duration 1h", "", [31.4]),
    ("usgs-sub-daily/mixed_step.csv --duration 1h", "", [20]),
    ("old-xls/maxima.xls", "", [40, 55]),
    ("old-parquet/maxima.parquet", "", [40, 55, 31]),
]


@pytest.fixture
def cases(shared, monkeypatch):
    monkeypatch.chdir(shared / "cases")
    return shared / "cases"


def gauges_of(path):
    with collect_warnings():
        return load_gauges(georfa.Study.open(path))


@pytest.mark.parametrize(
    ("command", "answer", "expected"), SERIES, ids=[case[0] for case in SERIES]
)
def test_series(cases, capsys, command, answer, expected):
    if answer:
        refused = georfa_command(capsys, "extremes", *shlex.split(command))
        assert (refused.status, answer.split()[0][2:] in refused.err) == (2, True)
    result = georfa_command(capsys, "extremes", *shlex.split(f"{command} {answer}"))
    table = pd.read_csv(io.StringIO(result.out))
    first = table[table["station"] == table["station"][0]]
    assert first["value"].tolist() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("files", "gauges", "largest", "place"),
    [
        ("packed-dms/stations.csv packed-dms/maxima.csv", 3, 50, [-3.7533, 40.2583]),
        (
            "hemisphere-in-header/stations.csv hemisphere-in-header/maxima.csv",
            5,
            None,
            [-70.6694, -33.1681],
        ),
        ("excel-layouts/stations.csv excel-layouts/sheets.xlsx", 5, 125.3, [10, 45]),
        ("excel-layouts/stations.csv excel-layouts/footer.csv", 5, 125.3, [10, 45]),
        ("excel-layouts/coordrows.csv", 5, 125.3, [10, 45]),
        ("init-two-sheets/book.xlsx init-two-sheets/book.xlsx", 5, 125.3, [10, 45]),
    ],
)
def test_init(cases, capsys, tmp_path, files, gauges, largest, place):
    assert georfa_command(capsys, "init", *files.split(), "--out", tmp_path / "s.toml").status == 0
    study = georfa.Study.open(tmp_path / "s.toml")
    with collect_warnings():
        records = load_records(study.stations, study.series)
    assert len(records.stations) == gauges
    assert largest in (None, records.extremes["value"].max())
    assert records.stations.loc[0, ["lon", "lat"]].tolist() == pytest.approx(place, abs=1e-4)


def test_studies_of_series(cases):
    assert gauges_of("flood-peaks-as-low-flows/study.toml").quantity.name == "flood"
    assert gauges_of("hemisphere-in-header/study.toml").records.stations["lat"].max() < -33
    largest = (
        read("durations-as-gauges/one_gauge.csv").extremes.groupby("duration_min")["value"].max()
    )
    assert largest[[60, 1440]].tolist() == [61.7, 188.7]
    with pytest.raises(georfa.InputError, match='readings = "intensities"'):
        gauges_of("intensity-table/study.toml")
    depths = read("intensity-table/maxima.csv", readings="intensities").extremes
    assert depths.query("station == 'A' and year == 1991")["value"].tolist() == pytest.approx(
        [105.2 / 4, 39.9, 11.4 * 6, 4.3 * 24]
    )


def test_studies_of_site_statistics(cases, tmp_path):
    in_mm = gauges_of("lmoments-units/mm.toml").sites
    for name in ("inches", "hours"):
        pd.testing.assert_frame_equal(gauges_of(f"lmoments-units/{name}.toml").sites, in_mm)
    with collect_warnings():
        atlas = georfa.run("lmoments-zero-fraction/lmoments.toml", out=tmp_path / "a", report=False)
    assert atlas.table("quantiles").query("return_period == 10")["estimate"].tolist() == [0] * 5


def test_round_trips(cases, capsys, tmp_path, monkeypatch):
    shutil.copytree("extremes-round-trip", tmp_path / "case", copy_function=shutil.copyfile)
    (tmp_path / "case").chmod(0o755)
    monkeypatch.chdir(tmp_path / "case")
    for command in (
        "flow.csv --units m3/s --extreme max --duration 1d --out floods.csv",
        "three_hourly.csv --units mm --duration 24h --season 4 9 --out summer.csv",
    ):
        assert georfa_command(capsys, "extremes", *command.split()).status == 0
    assert gauges_of("floods.toml").quantity.name == "flood"
    summer = gauges_of("summer.toml")
    with collect_warnings() as warnings:
        adjustments, _ = make_adjustments(georfa.Study.open("summer.toml"), summer)
    assert (warnings, adjustments.season, adjustments.labels[-1]) == (
        [],
        "April to September",
        "24h",
    )
    assert summer.records.extremes["value"][:2].tolist() == [43.9, 45.5]


@pytest.mark.parametrize(
    ("name", "keys", "days", "wettest_day", "wettest_hour"),
    [
        ("Cooperator.csv", {"absent": "dry"}, 1995, ("2016-08-11", 80.01), (2013, 65.532)),
        ("05408480_head.csv", {"completeness": 0.2}, 289, ("2015-12-13", 66.548), (2016, 43.18)),
    ],
)
def test_real_logs(shared, name, keys, days, wettest_day, wettest_hour):
    path = shared / "formats" / name
    hours = read(path, units="in", duration="1h", **keys).extremes
    assert tuple(hours.loc[hours["value"].idxmax(), ["year", "value"]]) == wettest_hour
    rows = read_series(series_settings(path, units="in", **keys), Notes()).rows
    # The figures are of calendar days by the gauge's own clock.
    days_of = rows["time"]
    if "absent" not in keys:
        days_of = days_of.dt.tz_localize("Etc/GMT+6").dt.tz_convert("America/Chicago")
    daily = rows["value"].groupby(days_of.dt.strftime("%Y-%m-%d")).sum()
    assert (daily.idxmax(), round(daily.max(), 6)) == wettest_day
    if "absent" in keys:
        series = regular_series(rows, name, Notes(), dry=True)
        daily = set(series.time_of(series.ticks).astype("M8[D]"))
    assert len(daily) == days
