"""Whether the files of one series can be analysed together, and under its keys."""

from collections import defaultdict
from typing import Any

from georfa.core.periods import window_kind
from georfa.core.text import Notes
from georfa.core.units import Variable, parse_unit
from georfa.errors import InputError, name_some
from georfa.readers.observations import Observations
from georfa.readers.readings import variable_of
from georfa.readers.settings import SeriesSettings


def check_alike(parts: list[Observations]) -> None:
    first = parts[0]
    converted = next(
        (
            part
            for part in parts
            if not part.agency and part.unit and parse_unit(part.unit).size != 1
        ),
        None,
    )
    for part in parts:
        if (part.time is None) != (first.time is None):
            raise InputError(
                f"{first.source} and {part.source} mix annual values with a dated series. "
                "Give each kind its own [[series]] table in the study."
            )
        if part.time is not None and (part.duration is None) != (first.duration is None):
            raise InputError(
                f"{first.source} and {part.source} mix maxima with the totals of each step. "
                "Give each kind its own [[series]] table in the study."
            )
        if (variable_of(part) is Variable.FLOW) != (variable_of(first) is Variable.FLOW):
            raise InputError(
                f"{first.source} and {part.source} differ in what they measure. "
                "Set units, or split them."
            )
        if part.unit is None and converted:
            raise InputError(
                f"{converted.source} is in {converted.unit}, but {part.source} states no unit. "
                "Set units."
            )


def check_keys(parts: list[Observations], settings: SeriesSettings, notes: Notes) -> None:
    """Refuse a key that would change an agency's values, and name one that had no effect."""
    changes = {
        "absent": settings.absent == "dry",
        "readings": settings.readings not in (None, "totals"),
    }
    for key, given in changes.items():
        if given and (agency := next((part.agency for part in parts if part.agency), None)):
            raise InputError(
                f"{key} does not apply to {agency.name} files, which say what each value is and "
                "list their dry steps. Remove it."
            )
    if settings.reject_flags:
        seen = {flag for part in parts for flag in part.flags}
        if not seen:
            raise InputError(
                f"reject_flags is set, but no column of flags was read in {parts[0].source}. "
                'Name it with columns = { flag = "..." }, and the values with value.'
            )
        unseen = sorted(set(settings.reject_flags) - seen)
        notes.add(
            f"No value has the flag {name_some(unseen)} of reject_flags. "
            f"The flags are: {name_some(sorted(seen - {''}), 12) or 'none'}.",
            len(unseen),
            warning=True,
        )


def note_mixed_windows(parts: list[Observations], notes: Notes) -> None:
    kinds: dict[int, dict[str, Observations]] = defaultdict(dict)
    for part in parts:
        for minutes, label in part.labels.items():
            kinds[minutes][window_kind(label, part.step)] = part
    for minutes, own in kinds.items():
        if {"fixed", "sliding"} <= set(own):
            notes.add(
                f"{own['fixed'].source} has fixed {own['fixed'].labels[minutes]} values and "
                f"{own['sliding'].source} sliding ones, which are larger. They are pooled with no "
                "factor between them: give each its own [[series]] table in the study.",
                warning=True,
            )
            return


def agreed(parts: list[Observations], what: str) -> Any:
    stated = {value: part for part in parts if (value := getattr(part, what))}
    if len(stated) > 1:
        one, other, *_ = stated.values()
        raise InputError(
            f"{one.source} and {other.source} differ in their {what.replace('_', ' ')}, "
            "so they cannot be analysed together. Keep one kind."
        )
    return next(iter(stated), None)
