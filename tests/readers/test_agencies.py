"""Agency files: made-up ones for each rule, and real ones against their known figures."""

import zipfile

import pandas as pd
import pytest
from agency_files import ghcn_inventory, ghcn_month, ghcn_station
from gauge_files import read, save

from georfa.core.text import Notes
from georfa.errors import InputError
from georfa.readers.series import read_series
from georfa.readers.settings import SeriesSettings

GAUGE = "XXC00000001"
BUREAU = (
    "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount "
    "(millimetres),Period over which rainfall was measured (days),Quality\n"
)


def days(path, **keys):
    return read_series(SeriesSettings(path=path, **keys), Notes()).rows.dropna(subset="value")


@pytest.mark.parametrize(
    ("name", "count", "largest", "when", "station"),
    [
        ("USW00003870.dly", 18_317, 236.7, "1995-08-26", "USW00003870"),
        ("3510290.csv", 30_896, 306.58, "2017-08-26", "USW00012918"),
        ("IDCJAC0009_066062_1800_Data.csv", 59_222, 327.6, "1986-08-06", "066062"),
        ("produkt_klima_tag_*.txt", 9_164, 90.2, "2017-06-29", "00420"),
        ("RR_STAID000032.txt", 28_829, 79.0, "2007-05-26", "32"),
        ("TippecanoeRiver_*.txt", 27_926, 266.46, "2009-03-13", "03331500"),
        ("chuvas_C_02951027.csv", 17_814, 141.0, "2000-12-25", "02951027"),
        ("eng-daily-*.csv", 1_079, 69.3, "2014-06-24", "6105976"),
        ("etmgeg_260_head.txt", 4_018, 50.6, "2010-08-26", "260"),
        ("Q_93_previous-*.csv.gz", 232_148, 144.0, "1992-05-31", "93070001"),
    ],
)
def test_real_series(shared, name, count, largest, when, station):
    rows = days(shared / "formats" / name)
    top = rows.loc[rows["value"].idxmax()]
    assert (len(rows), round(top["value"], 2), top["time"], top["station"]) == (
        count,
        largest,
        pd.Timestamp(when),
        station,
    )


@pytest.mark.parametrize(
    ("name", "keys", "right"),
    [
        ("multi-day-total-flags/eccc.csv", {}, [140, 120]),
        ("year-files-as-gauges/files", {}, [33.7, 32.2, 35.1]),
        ("cdo-snotel-id/folder/snotel.csv", {}, [40.386, 57.404]),
        ("cdo-snotel-id/flagged.csv", {}, [57.404, 41.91]),
        ("cdo-snotel-id/canada_metric.csv", {}, [57.6, 43.9]),
        ("cdo-snotel-id/tenth_inch_gauge.csv", {}, [48.26, 81.28]),
        ("ghcn-source-S/ZZM00099001.dly", {}, [51.6, 48.3, 80.5]),
        ("ghcn-by-station/prcp_only.csv", {}, [48.4, 32.5]),
        ("ghcn-by-station/mixed.csv", {}, [48.4, 32.5]),
        ("ghcn-by-station/USC00999903.csv.gz", {}, [48.4, 32.5]),
        ("usgs-new-csv/daily.csv", {}, [8.297, 8.349]),
        ("usgs-sub-daily/rain.rdb", {"duration": "1h"}, [20.066]),
        ("hidroweb/chuvas.csv", {}, [140, 120]),
        ("trace-codes/knmi.csv", {}, [34.4, 40.6]),
        ("conagua-units-row/dia99001.txt", {}, [140, 120]),
        ("header-names/meteo_france.csv", {}, [140, 120]),
        ("dwd-1-minute/produkt_ein_min_rr.txt", {"duration": ["5min", "1h"]}, [3.23, 21.82]),
        ("atlas14-volumes/*.txt", {}, [38.1, 50.8] * 4),
    ],
)
def test_shared_cases(shared, name, keys, right):
    assert read(shared / "cases" / name, **keys).extremes["value"].round(3).tolist() == right


def test_real_station_lists_and_maxima(shared):
    folder = shared / "formats"
    german = read(stations=folder / "KL_Tageswerte_Beschreibung_Stationen.txt").stations.set_index(
        "station"
    )
    assert german.loc["00001", ["lon", "lat", "elevation", "state"]].tolist() == [
        8.8493,
        47.8413,
        478,
        "Baden-Württemberg",
    ]
    joined = read(
        folder / "produkt_klima_tag_*.txt", folder / "KL_Tageswerte_Beschreibung_Stationen.txt"
    )
    assert joined.stations["station"].tolist() == ["00420"]
    european = read(stations=folder / "ecad_stations_head.txt").stations.set_index("station")
    assert european.loc["1", ["lon", "lat", "elevation"]].tolist() == pytest.approx(
        [14.8, 56 + 52 / 60, 166]
    )
    texas = read(folder / "dur01h_ams_na14v11_head.txt")
    assert (len(texas.stations), texas.labels) == (3, {60: "1h"})
    first = ["60-0011", 1987, 60, pytest.approx(1.74 * 25.4), pd.Timestamp("1987-08-28")]
    assert texas.extremes.iloc[0].tolist() == first


def ghcn_year(special):
    return "".join(special.get(month) or ghcn_month(GAUGE, 2001, month) for month in range(1, 13))


def test_ghcn_flags_and_other_elements(tmp_path):
    march = ghcn_month(
        GAUGE, 2001, 3, days={1: 523, 2: (9000, " X7"), 3: (0, "T 7"), 4: -9999, 5: (0, "P 7")}
    )
    records = read(
        save(
            tmp_path,
            ghcn_year({3: march + ghcn_month(GAUGE, 2001, 3, "TMAX", fill=999)}),
            "any.name",
        )
    )
    assert records.extremes.to_numpy().tolist() == [
        [GAUGE, 2001, 1440, 52.3, pd.Timestamp("2001-03-01")]
    ]
    assert "Read 363 values" in records.said
    assert "1 value that the agency flags" in records.warned
    assert "1 day that NOAA marks as missing but presumed zero" in records.said
    with pytest.raises(InputError, match="cut short"):
        read(save(tmp_path, ghcn_year({})[:-100]))


def test_ghcn_multi_day_total_is_not_a_one_day_value(tmp_path):
    march = (
        ghcn_month(GAUGE, 2001, 3, days={1: 400, 10: -9999, 11: -9999, 12: -9999, 13: 100})
        + ghcn_month(GAUGE, 2001, 3, "MDPR", {12: 900, 20: 5000}, fill=-9999)
        + ghcn_month(GAUGE, 2001, 3, "DAPR", {12: 3}, fill=-9999)
    )
    records = read(save(tmp_path, ghcn_year({3: march})), duration=["1d", "2d", "3d", "4d"])
    assert records.extremes["value"].tolist() == [40, 40, 90, 100]
    assert records.tables["quality"].query("flag == 'multi_day_total'")[
        "duration_min"
    ].tolist() == [1440, 2880]
    assert "1 multi-day total whose number of days is not given" in records.warned


def test_ghcn_station_list_and_inventory(tmp_path):
    daily = save(tmp_path, ghcn_year({}), f"{GAUGE}.dly")
    listed = ghcn_station(GAUGE, -105.25, -3.5, -999.9, "HIGH TARN") + ghcn_station(
        "XXC00000002", 1, 2
    )
    stations = read(daily, save(tmp_path, listed, "ghcnd-stations.txt")).stations
    assert stations[["station", "lon", "lat", "name"]].to_numpy().tolist() == [
        [GAUGE, -105.25, -3.5, "HIGH TARN"]
    ]
    assert stations["elevation"].isna().all()
    assert read(tmp_path).stations["lon"].tolist() == [-105.25]
    inventory = ghcn_inventory(GAUGE, 1, 2, 1900, 1950, "TMAX") + ghcn_inventory(
        GAUGE, 1, 2, 1961, 2001
    )
    assert read(stations=save(tmp_path, inventory)).stations["first_year"].tolist() == [1961]


def test_bureau_totals_and_zip(tmp_path):
    def year(weekend):
        lines = []
        for day in pd.date_range("2001-01-01", "2001-12-31"):
            entry = {5: ",,", 6: ",,", 0: f"{weekend},3,Y"}.get(day.weekday(), "0.0,1,N")
            lines.append(
                f"IDCJAC0009,66062,{day:%Y,%m,%d},"
                f"{'30.0,1,Y' if day.day_of_year == 10 else entry}\n"
            )
        return BUREAU + "".join(lines)

    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("IDCJAC0009_066062_1800_Data.csv", year(weekend=5))
        archive.writestr("IDCJAC0009_066062_1800_Note.txt", "Notes")
    # Small weekend totals cannot hide the maximum, so their days count. Large ones can, and the
    # year is incomplete.
    assert read(tmp_path / "download.zip").extremes.to_numpy().tolist() == [
        ["066062", 2001, 1440, 30, pd.Timestamp("2001-01-10")]
    ]
    records = read(save(tmp_path, year(weekend=50)), duration=["1d", "3d"])
    assert records.extremes[["duration_min", "value"]].to_numpy().tolist() == [[4320, 50]]
    assert records.tables["rejected_years"]["duration_min"].tolist() == [1440]


def test_climate_data_online(tmp_path):
    def table(cells):
        rows = [
            f'"{GAUGE}","HERE, XX US",40.5,-105.5,"2001-01-{n:02d}",{cell}\n'
            for n, cell in enumerate(cells, 1)
        ]
        return save(
            tmp_path,
            '"STATION","NAME","LATITUDE","LONGITUDE","DATE","PRCP","PRCP_ATTRIBUTES"\n'
            + "".join(rows),
        )

    inches = table(['1.25,",,7,0700"', '9.00,",O,7,0700"', '0.00,"T,,7"'])
    assert days(inches)["value"].tolist() == [31.75, 0]
    assert days(inches, units="mm")["value"].tolist() == [1.25, 0]
    records = read(inches, completeness=0.001)
    assert "as inches" in records.warned
    assert records.stations[["lon", "lat"]].to_numpy().tolist() == [[-105.5, 40.5]]
    assert days(table(["31.8,"] * 12))["value"].max() == 31.8
    for unclear in (["318,"] * 12, ["76.25,", "0,"], ["1.5,", "0,"]):
        with pytest.raises(InputError, match="does not state its unit"):
            days(table(unclear))


def test_dwd_and_ecad(tmp_path):
    german = (
        "STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;eor\n  44;2001010100;1; "
        "1.5;1;eor\n  44;2001010101;3;-999;0;eor\n"
    )
    assert days(save(tmp_path, german)).to_numpy().tolist() == [
        ["00044", pd.Timestamp("2001-01-01"), 1.5]
    ]
    european = (
        "ECA&D\n\nSTAID, SOUID, DATE, RR, Q_RR\n 7, 1,20010101, 123, 0\n 7, 1,20010102, 900, 1\n"
    )
    european += " 7, 1,20010103,-9999, 9\n"
    assert days(save(tmp_path, european))["value"].tolist() == [12.3]


def test_usgs_sites_codes_and_columns(tmp_path):
    def site(number, values):
        header = (
            "# "
            f"site\nagency_cd\tsite_no\tdatetime\t9_00065_00003\t9_00065_00003_cd\t{number}_00060_00003\tcd\n"
        )
        rows = [
            f"USGS\t0{number}\t2001-01-0{day}\t3.2\tA\t{value}\tP:e\n"
            for day, value in enumerate(values, 1)
        ]
        return header + "5s\t15s\t20d\t14n\t10s\t14n\t10s\n" + "".join(rows)

    rows = days(save(tmp_path, site(11, [100, "Ice", "ZFl"]) + site(12, [1000, ""])))
    assert rows["station"].tolist() == ["011", "011", "012"]
    assert rows["value"].tolist() == pytest.approx([2.83168466, 0, 28.3168466])
    saved_again = days(save(tmp_path, site(12, [1000, 5]).replace("\t", ";")))
    assert saved_again["value"].max() == pytest.approx(28.3168466)
    with pytest.raises(InputError, match="not of daily values"):
        days(save(tmp_path, "# peaks\nagency_cd\tsite_no\tpeak_dt\tpeak_va\n"))


def test_atlas_14_water_years_and_several_durations(tmp_path):
    gauge = "11-0001, UP, THE CREEK   , XX,  40.5000, -105.5000, 1000\n11/02/2000  2.00\n"
    gauge += "09/01/2002  1.00\n-9/-9/2003 -9.00\n"
    for duration in ("1-h", "1-d"):
        save(
            tmp_path,
            (
                f"{duration}, Annual Maximum, WaterYear=10 (October - September), "
                f"Units in Inches\n{gauge}"
            ),
            f"{duration}.txt",
        )
    records = read(tmp_path)
    assert records.labels == {60: "1h", 1440: "1d"}
    assert (
        records.extremes[["year", "value"]].to_numpy().tolist() == [[2001, 50.8], [2002, 25.4]] * 2
    )
    assert records.stations[["name", "elevation"]].to_numpy().tolist() == [["UP, THE CREEK", 304.8]]
