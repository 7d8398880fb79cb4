"""A series of global temperature: the shipped one, or the user's."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from georfa.climate.temperature import Temperature
from georfa.core.headers import mentions, word_set
from georfa.core.text import Notes
from georfa.errors import InputError, name_some

_WORDS = word_set("temperature temp anomaly warming")


@cache
def shipped_temperature() -> Temperature:
    """NASA's GISTEMP. world/README.md has its source."""
    path = Path(__file__).with_name("world") / "gistemp.csv"
    years, values = np.loadtxt(path, delimiter=",", skiprows=1).T
    return Temperature.smoothed(years, values, "The built-in global temperature")


def read_temperature(source: Path | pd.DataFrame | None) -> Temperature:
    """A table of year and temperature in °C, with no gaps."""
    if source is None:
        return shipped_temperature()
    from georfa.readers.tables import read_table
    from georfa.readers.tables.cells import ReadOptions

    notes = Notes()
    table = read_table(source, ReadOptions(settable=False), notes, _WORDS)
    places = [place for place, header in enumerate(table.headers) if mentions(header, _WORDS)]
    if not places:
        raise table.lacks("temperature")
    place = table.only(places, "temperature")
    years, values = table.whole(table.require("year"), "year"), table.numbers(place)
    notes.publish()
    table.refuse(place, np.isnan(values), "is no temperature. Every year needs one")
    order = np.argsort(years)
    years, values = years[order], values[order]
    if len(faults := years[:-1][np.diff(years) != 1]):
        raise InputError(
            f"{table.name} needs one row for each year, and has a gap or a repeat after "
            f"{name_some(faults.astype(int))}."
        )
    temperature = Temperature.smoothed(years.astype(float), values, table.name)
    # All global series agree closely, so this finds °F, hundredths and a local series.
    known = shipped_temperature()
    shared = known.years[(known.years >= years[0]) & (known.years <= years[-1])]
    ratio = np.polyfit(known.at(shared), temperature.at(shared), 1)[0]
    if not 0.6 < ratio < 1.5:
        raise InputError(
            f"{table.name} warms {ratio:.2g} times as fast as the globe did. "
            "Give the global mean, land and sea, in °C."
        )
    return temperature
