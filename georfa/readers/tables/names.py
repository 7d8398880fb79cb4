"""Column headers as people write them: case, spacing, accents, units and synonyms."""

import re
import unicodedata
from functools import lru_cache

from georfa.core.units import parse_unit
from georfa.errors import InputError

# Each role's spellings, without spaces. A comma separates ranks: an earlier rank wins, two of one
# rank are ambiguous.
_RANKED = {
    "station": (
        "station, stationid stationsid stationcode stationno stationnumber stationnr stnid stn "
        "staid siteid siteno sitenumber sitecode gaugeid gageid gaugeno climateid "
        "bureauofmeteorologystationnumber codestation, site gauge gage raingauge estacion estacao "
        "stazione istasyon poste, id code codigo, stationname sitename gaugename name"
    ),
    "site": (
        "site, station, siteid stationid pointid siteno, id point location, "
        "sitename stationname name"
    ),
    "lon": (
        "lon longitude long lng, londd longdd londeg longitudedd longitudedeg declongva "
        "decimallongitude geolaenge longitud longitudine laenge lange boylam"
    ),
    "lat": (
        "lat latitude, latdd latdeg latitudedd latitudedeg declatva decimallatitude geobreite "
        "latitud latitudine breite enlem"
    ),
    "x": "x easting east xutm utmx utme utmeasting xcoord coordx pointx xm rechtswert",
    "y": "y northing north yutm utmy utmn utmnorthing ycoord coordy pointy ym hochwert",
    "year": (
        "year, wateryear hydrologicalyear hydroyear climaticyear, "
        "yr yyyy wy jahr annee ano anno yil"
    ),
    "month": "month mon mo monat mois mes mese",
    "day": "day dd dy dayofmonth tag jour dia giorno",
    "hour": "hour hr hh stunde heure",
    "minute": "minute",
    "date": (
        "date, datetime timestamp dates obsdate observationdate localdate messdatum datum fecha "
        "tarih yyyymmdd"
    ),
    "time": "time uhrzeit hora",
    "duration_min": (
        "durationmin durationminutes durationmins, duration dur dauer duree duracion durationh "
        "durationhr durationhours durationd durationdays"
    ),
    "value": (
        "value, values val rain rainfall precip precipitation prcp ppt pr rr depth raindepth "
        "rainfalldepth amount rainfallamount precipitationamount totalprecip totalprecipitation "
        "dailyrainfall dailyrain annualmax annualmaximum annualmaxima maxrainfall maxrain "
        "maxprecip maximumrainfall ams amax rx1day pmax niederschlag pluie lluvia precipitacion "
        "precipitacao chuva pioggia yagis wert valeur valor flow discharge streamflow debit "
        "abfluss caudal, max maximum minimum annualmin"
    ),
    "unit": "unit units",
    "elevation": (
        "elevation, elevationm elev elevm altitude altitudem alt altm height heightm hght hgth "
        "stationshoehe elevationft elevft altitudeft"
    ),
    "map_mm": (
        "mapmm, map meanannualprecipitation meanannualrainfall meanannualprecipitationmm "
        "meanannualrainfallmm"
    ),
    "n": "n, recordyears recordlength nyears years",
    "mean": "mean, l1 meanmm, indexmm",
    "t": "t, lcv t2 tau tau2",
    "t3": "t3, lskewness lskew lcs tau3",
    "t4": "t4, lkurtosis lkurt lck tau4",
    "t5": "t5, tau5",
    "region": "region, cluster group zone",
    "distribution": "distribution, dist law",
    "return_period": "returnperiod, returnperiodyears ari rp",
    "growth": "growth, growthfactor",
    "lower": "lower, lower90 lowerbound",
    "upper": "upper, upper90 upperbound",
}
SPELLINGS = {
    role: [set(rank.split()) for rank in ranks.split(",")] for role, ranks in _RANKED.items()
}
# Single letters also occur as data (T for a trace), so they do not mark a row as the header.
HEADER_WORDS = {
    word for ranks in SPELLINGS.values() for rank in ranks for word in rank if len(word) > 1
} | {"x", "y"}
FLOW_WORDS = {"flow", "discharge", "streamflow", "debit", "abfluss", "caudal"}

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_UNIT_ENDING = re.compile(
    r"(?:^|[\s_,.-])(?:in[\s_])?((?:0[.,]1[\s_]?|tenths[\s_](?:of[\s_])?)?mm(?:[/_](?:d|day|h|hr|hour))?|cm|in|inch"
    r"|inches|tenths|m\^?3[/_]?s|cumecs|cms|cfs|ft3/s|l/s|millimet(?:re|er)s)$"
)


def _plain(header: str) -> str:
    letters = unicodedata.normalize("NFKD", header.casefold().replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).strip()


def tidy(header: str) -> str:
    """A header as an attribute's name.

    >>> tidy(" MAP (mm)")
    'map_mm'
    """
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", header).lower()).strip("_")


def squeeze(header: str) -> str:
    """A header with nothing but its letters and digits, to compare it with another."""
    return re.sub(r"[\W_]+", "", _plain(header))


def without_unit(header: str) -> str:
    return _UNIT_ENDING.sub("", _BRACKETS.sub("", _plain(header)).strip())


@lru_cache(maxsize=4096)
def forms(header: str) -> frozenset[str]:
    """The spellings under which a header is looked up: whole, and without its unit."""
    return frozenset({squeeze(header), squeeze(without_unit(header))})


def header_unit(header: str) -> str | None:
    """The unit of depth or flow that a header states, if any. An intensity comes back as "mm/h".

    >>> header_unit("Rainfall (inches)"), header_unit("precip_mm"), header_unit("rain")
    ('inches', 'mm', None)
    """
    plain = _plain(header)
    for text in [*_BRACKETS.findall(plain), *_UNIT_ENDING.findall(plain)]:
        if re.fullmatch(r"(mm|in|inch|inches)\s*[/_ ]\s*(h|hr|hour|h-1|min)", text.strip()):
            return "mm/h"
        unit = re.sub(r"[/_](d|day)$", "", text.strip()).replace(",", ".").replace("_", " ")
        unit = re.sub(r"^(tenths (of )?|1/10 ?)mm$", "0.1mm", unit)
        try:
            parse_unit(unit)
        except InputError:
            continue
        return unit
    return None
