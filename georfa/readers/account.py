"""How a file was read, in words and with some of its values, for a person to check."""

import numpy as np

from georfa.core.periods import duration_label
from georfa.core.text import counted
from georfa.core.units import parse_unit
from georfa.errors import name_some
from georfa.readers.observations import Observations

_SHOWN = 3


def describe_file(part: Observations) -> str:
    """The layout, first values and largest value of a file, after its unit was converted."""
    ids = part.station.unique()
    how = [part.agency.name] if part.agency else []
    if per := part.choices.get("column_per"):
        how.append(f"a column for each {per.partition('_')[0]}")
    how += [f"{role} from '{header}'" for role, header in part.choices.get("columns", {}).items()]
    how += [
        f"rows with {header} = {cell}" for header, cell in part.choices.get("where", {}).items()
    ]
    how += ["the id from its name"] if part.nameless else []
    how.append(f"in {part.unit}" if part.unit else "no unit stated")
    how += ["as intensities"] if part.per else []
    how += [f"not used: {name_some(part.unused)}"] if part.unused else []
    kind = "annual values" if part.time is None else "dated values"
    text = f"{part.source}: {kind} of {counted(len(ids), 'gauge')} ({name_some(ids, _SHOWN)}); "
    known = np.flatnonzero(~np.isnan(part.value))
    if not len(known):
        return f"{text}{'; '.join(how)}. It has no values."
    first = "; ".join(_value(part, place) for place in known[:_SHOWN])
    largest = int(np.nanargmax(part.value))
    return (
        f"{text}{'; '.join(how)}. First: {first}. "
        f"Largest: {_value(part, largest)} at {part.station[largest]}, row {part.row[largest]}."
    )


def _value(part: Observations, place: int) -> str:
    unit = f" {parse_unit(part.unit).variable.unit}" if part.unit else ""
    if part.duration is not None:
        minutes = int(part.duration[place])
        unit += f" for {part.labels.get(minutes) or duration_label(minutes)}"
    elif part.per and part.time is not None:
        unit += f" per {part.per:g} min"
    if part.time is None:
        assert part.year is not None
        return f"{part.value[place]:.6g}{unit} in {part.year[place]}"
    moment = str(part.time[place].astype("M8[m]")).replace("T", " ").removesuffix(" 00:00")
    return f"{part.value[place]:.6g}{unit} on {moment}"
