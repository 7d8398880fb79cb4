"""However a table is saved, it gives the values that were put into it."""

import bz2
import codecs
import csv
import gzip
import lzma
import re
import unicodedata
import zipfile

import geopandas
import openpyxl
import pandas as pd
import pytest
from gauge_files import (
    IDS,
    assert_same,
    daily_table,
    maxima_table,
    read,
    save,
    stations_table,
    yearly_maxima,
)

from georfa.errors import collect_warnings
from georfa.readers.columns import read_columns, read_points
from georfa.readers.files import read_text
from georfa.readers.tables import delimited


def text(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def with_rows(frame, place, rows):
    lines = text(frame).splitlines()
    return "\n".join([*lines[:place], *rows, *lines[place:]]) + "\n"


def thousands(frame, marks):
    swap = str.maketrans(",.", marks)
    return frame.map(lambda cell: f"{cell:,}".translate(swap) if isinstance(cell, float) else cell)


FORMS = {
    "plain": text,
    "tabs": lambda frame: text(frame, sep="\t"),
    "bars": lambda frame: text(frame, sep="|"),
    "spaces": lambda frame: text(frame, sep=" "),
    "semicolons and decimal commas": lambda frame: text(frame, sep=";", decimal=","),
    "quoted decimal commas": lambda frame: text(frame, decimal=","),
    "thousands commas": lambda frame: text(thousands(frame, ",.")),
    "thousands points": lambda frame: text(thousands(frame, ".,"), sep=";"),
    "thousands spaces": lambda frame: text(thousands(frame, "\u202f,"), sep=";"),
    "all quoted": lambda frame: text(frame, quoting=csv.QUOTE_ALL),
    "padded": lambda frame: text(frame).replace(",", " ,  "),
    "trailing separators": lambda frame: text(frame).replace("\n", ",,\n"),
    "trailing separators below the header": lambda frame: (
        text(frame).replace("\n", ",\n").replace(",\n", "\n", 1)
    ),
    "separator line": lambda frame: "sep=;\n" + text(frame, sep=";"),
    "windows": lambda frame: text(frame).replace("\n", "\r\n"),
    "old mac": lambda frame: text(frame).replace("\n", "\r"),
    "no last newline": lambda frame: text(frame).rstrip(),
    "byte-order mark": lambda frame: codecs.BOM_UTF8 + text(frame).encode(),
    "utf-16": lambda frame: text(frame, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda frame: text(frame).encode("utf-16-be"),
    "cp1252": lambda frame: text(frame).encode("cp1252"),
    "cp850": lambda frame: text(frame).encode("cp850"),
    "decomposed accents": lambda frame: unicodedata.normalize("NFD", text(frame)),
    "gzip": lambda frame: gzip.compress(text(frame).encode()),
    "bzip2": lambda frame: bz2.compress(text(frame).encode(), 1),
    "xz": lambda frame: lzma.compress(text(frame).encode()),
    "titles": lambda frame: with_rows(
        frame, 0, ["Rainfall, by station, 2004", "Station,all", "Year:,2004", ""]
    ),
    "units row": lambda frame: with_rows(frame, 1, ["," * (frame.shape[1] - 1) + "mm"]),
    "blank rows": lambda frame: with_rows(frame, 3, ["", ",,", "   ", "# checked, twice"]),
    "header again": lambda frame: with_rows(frame, 3, [",".join(frame.columns)]),
    "footer": lambda frame: (
        text(frame) + "Total,,99\n\nSource: the agency, its staff, and others, 2004\n"
    ),
    "shouted headers": lambda frame: text(
        frame.rename(columns=lambda name: f" {name.upper().replace('_', ' ')} ")
    ),
    "synonyms": lambda frame: text(
        frame.rename(
            columns={
                **{
                    "station": "Station ID",
                    "value": "Rainfall (mm)",
                    "lon": "Longitude",
                    "lat": "Lat (°N)",
                },
                **{"elevation": "Altitude [m]", "map_mm": "MAP", "date": "Fecha", "year": "Année"},
            }
        )
    ),
    "columns reversed": lambda frame: text(frame.iloc[:, ::-1]),
    "protected zeros": lambda frame: re.sub("(?m)^007", '="007"', text(frame)),
}


def check_stations(path):
    assert_same(read(stations=path).stations, stations_table())


def check_points(path):
    with collect_warnings():
        points = read_points(path, numbers=["map_mm", "coast_km"])
    assert list(points.columns) == ["site", "lon", "lat", "map_mm"]
    assert_same(
        points, stations_table().rename(columns={"station": "site"}).drop(columns="elevation")
    )


def check_maxima(path):
    assert_same(read(path).extremes, maxima_table())


def check_daily(path, **keys):
    assert_same(read(path, **keys).extremes, yearly_maxima(daily_table()))


KINDS = pytest.mark.parametrize(
    ("table", "check"),
    [
        (stations_table, check_stations),
        (stations_table, check_points),
        (maxima_table, check_maxima),
        (daily_table, check_daily),
    ],
    ids=["stations", "points", "maxima", "daily"],
)


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(tmp_path, monkeypatch, form):
    places = save(tmp_path, FORMS[form](stations_table()), "stations.csv")
    records = read(save(tmp_path, FORMS[form](maxima_table())), places)
    assert_same(records.stations, stations_table())
    assert_same(records.extremes, maxima_table())
    # Long files have a faster parser of their own.
    monkeypatch.setattr(delimited, "_LONG_BYTES", 0)
    check_points(places)
    check_daily(save(tmp_path, FORMS[form](daily_table())))


@KINDS
def test_workbook_parquet_zip_and_dataframe(tmp_path, table, check):
    frame = table()
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About these data": ["Collected by the agency"]}).to_excel(
            book, sheet_name="About", index=False
        )
        frame.to_excel(book, sheet_name="Data", index=False, startrow=3, startcol=1)
    frame.to_parquet(tmp_path / "table.parquet")
    with zipfile.ZipFile(tmp_path / "table.zip", "w") as archive:
        archive.writestr("table.csv", text(frame))
    for source in (
        tmp_path / "book.xlsx",
        tmp_path / "table.parquet",
        tmp_path / "table.zip",
        frame,
    ):
        check(source)
    check(frame.set_index("station"))
    pd.testing.assert_frame_equal(frame, table())


def test_workbook_keeps_formatted_zeros_and_tells_stored_decimals_from_typed_thousands(tmp_path):
    book = openpyxl.Workbook()
    for row in [["station", "area", "map_mm"], [7, 1.234, "1.012,5"], [8, 500, "1.250"]]:
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "book.xlsx")
    found = read_columns(tmp_path / "book.xlsx", text=["station"], numbers=["area", "map_mm"])
    assert found.to_numpy().tolist() == [["007", 1.234, 1012.5], ["8", 500, 1250]]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "parquet"])
def test_vector_layers_in_any_crs(tmp_path, suffix):
    table = stations_table()
    points = geopandas.points_from_xy(table["lon"], table["lat"])
    layer = geopandas.GeoDataFrame(
        table.drop(columns=["lon", "lat"]), geometry=points, crs=4326
    ).to_crs(2154)
    path = tmp_path / f"stations.{suffix}"
    layer.to_parquet(path) if suffix == "parquet" else layer.to_file(path)
    for source in (path, layer):
        stations = read(stations=source).stations
        assert_same(stations, table, 1e-8)
        assert stations.crs.to_epsg() == 4326
        assert_same(read_points(source), table[["lon", "lat"]], 1e-8)


@pytest.mark.parametrize(
    "style",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%Y/%m/%d",
        "%d-%b-%Y",
        "%B %d, %Y",
        "%Y-%m-%dT09:00+10:00",
    ],
)
def test_date_styles(tmp_path, style):
    check_daily(save(tmp_path, text(daily_table(), date_format=style)))


def test_daily_layouts(tmp_path):
    daily = daily_table()
    split = daily.assign(
        year=daily["date"].dt.year, month=daily["date"].dt.month, day=daily["date"].dt.day
    )
    wide = daily.pivot(index="date", columns="station", values="value")
    by_day = split.pivot(
        index=["station", "year", "month"], columns="day", values="value"
    ).reset_index()
    for content in (
        text(split.drop(columns="date")),
        text(split.drop(columns=["month", "day"])),
        text(daily.sample(frac=1, random_state=1)),
        wide.to_csv(),
        wide.rename_axis(index=None).to_csv(),
        text(by_day),
        wide.to_csv(float_format="%.3E"),
    ):
        check_daily(save(tmp_path, content))
    check_daily(wide.rename_axis(index=None))


def test_a_folder_or_pattern_with_one_file_per_gauge(tmp_path):
    folder = tmp_path / "rain [new]"
    folder.mkdir()
    for station, rows in daily_table().groupby("station"):
        save(folder, text(rows.drop(columns="station")), f"{station}.csv")
    save(folder, "These are our gauges.", "README.txt")
    stations = save(folder, text(stations_table()), "stations.csv")
    for source in (folder, folder / "*.csv", [folder / f"{station}.csv" for station in IDS[:2]]):
        check_daily(source, stations=stations)
    assert "README.txt" in read(folder, stations).said


def test_annual_layouts(tmp_path):
    maxima = maxima_table()
    dated = maxima.assign(date=[f"{year}-{1 + year % 12:02d}-15" for year in maxima["year"]])
    spans = maxima.assign(year=[f"{year - 1}/{year % 100:02d}" for year in maxima["year"]])
    for content in (
        maxima.pivot(index="year", columns="station", values="value").to_csv(),
        maxima.pivot(index="station", columns="year", values="value").to_csv(),
        text(dated),
        text(dated.drop(columns="year")),
        text(spans),
    ):
        check_maxima(save(tmp_path, content))


@pytest.mark.parametrize(
    "content",
    [
        "station,year,30 min,1h (mm),24h\nA,2001,10,15,40\n",
        "station,year,duration_min,value\nA,2001,1440,40\nA,2001,30,10\nA,2001,60,15\n",
        "station,year,duration,value\nA,2001,30min,10\nA,2001,1 hour,15\nA,2001,24h,40\n",
        "station,year,Duration (h),value\nA,2001,0.5,10\nA,2001,1,15\nA,2001,24,40\n",
        "station,duration_min,2001\nA,30,10\nA,60,15\nA,1440,40\n",
    ],
)
def test_duration_layouts(tmp_path, content):
    records = read(save(tmp_path, content))
    assert records.extremes.to_numpy().tolist() == [
        ["A", 2001, 30, 10],
        ["A", 2001, 60, 15],
        ["A", 2001, 1440, 40],
    ]
    assert records.labels == {30: "30min", 60: "1h", 1440: "24h"}


def test_a_column_per_month(tmp_path):
    header = "station,year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n"
    records = read(save(tmp_path, header + "A,2001,10,20,30,40,50,160,70,80,90,100,110,120,880\n"))
    assert records.extremes["value"].tolist() == [160]
    assert records.labels == {43200: "1mo"}


def test_a_gauge_whose_name_looks_like_a_duration_stays_a_gauge(tmp_path):
    records = read(save(tmp_path, "year,North,S1D,South\n2001,30,40,50\n"))
    assert records.extremes["station"].tolist() == ["North", "S1D", "South"]


@pytest.mark.parametrize(
    ("header", "units", "value", "unit"),
    [
        ("value", "in", 254, "mm"),
        ("Rain (inches)", None, 254, "mm"),
        ("value", "0.1mm", 1, "mm"),
        ("rain (tenths of mm)", None, 1, "mm"),
        ("precip_cm", None, 100, "mm"),
        ("flow_cfs", None, 0.28316847, "m3/s"),
        ("Discharge (m³/s)", None, 10, "m3/s"),
    ],
)
def test_units(tmp_path, header, units, value, unit):
    records = read(save(tmp_path, f"station,year,{header}\nA,2001,10\n"), units=units)
    assert (records.extremes["value"].item(), records.quantity.unit) == (pytest.approx(value), unit)


def test_feet_and_inches_among_attributes(tmp_path):
    path = save(tmp_path, "station,lon,lat,Elevation (ft),MAP (in)\nA,1,2,1000,10\n")
    assert read(stations=path).stations[["elevation", "map_mm"]].to_numpy().tolist() == [
        [304.8, 254]
    ]


def test_attributes_take_the_names_that_the_study_uses(tmp_path):
    path = save(tmp_path, "station,lon,lat,Altitude,Coast KM,Zone\nA,1,2,100,5.5,3\n")
    stations = read(stations=path, names=["elevation_m", "coast_KM"]).stations
    assert stations[["elevation_m", "coast_KM", "zone"]].to_numpy().tolist() == [[100, 5.5, 3]]


def test_explicit_columns(tmp_path):
    path = save(tmp_path, "id,Pluviomètre,Saison,rain,RR24\n1,A,2001,0,55\n")
    records = read(path, columns={"station": "pluviometre", "year": "Saison", "value": "RR24"})
    assert records.extremes.to_numpy().tolist() == [["A", 2001, 1440, 55]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_the_study_file_in_any_encoding(tmp_path, encoding):
    study = 'title = "Zürich, 1 m³"\nseed = 1\n'
    with collect_warnings():
        assert read_text(save(tmp_path, study.replace("\n", "\r\n").encode(encoding))) == study


@pytest.mark.parametrize(
    ("name", "encoding"), [("Нижний Новгород", "cp1251"), ("Gümüşhacıköy", "cp1254")]
)
def test_a_code_page_is_announced_unless_it_is_stated(tmp_path, name, encoding):
    path = save(tmp_path, f"station,year,value\n{name},2001,50\n".encode(encoding))
    assert "set encoding" in read(path).warned
    stated = read(path, encoding=encoding)
    assert (stated.extremes["station"].item(), stated.warned) == (name, "")


def test_one_stray_byte_does_not_spoil_the_other_accents(tmp_path):
    records = read(save(tmp_path, text(maxima_table()).encode() + b"S\xe3o,2001,50\n"))
    assert records.stations["station"].tolist() == [*IDS, "São"]
    assert "row 26" in records.warned
