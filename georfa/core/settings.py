"""What every table of the study file shares: strict keys, relative paths and plain errors."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from georfa.core.text import as_text
from georfa.errors import InputError, suggest

_AS_TYPED = {
    ord(code): f"\\{letter}" for code, letter in zip("\a\b\t\n\v\f\r", "abtnvfr", strict=True)
}


class _UnknownKeyError(ValueError):
    def __init__(self, key: str, known: Iterable[str]) -> None:
        super().__init__(f"unknown key '{key}'. {suggest(key, known)}")
        self.key = key


class Section(BaseModel):
    """One table of the study file. An unknown key is an error that offers the nearest known one."""

    model_config = ConfigDict(extra="forbid", arbitrary_types_allowed=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    raise _UnknownKeyError(str(key), cls.model_fields)
        return given


def backslash_advice(path: str) -> str:
    """How to write a path that has backslashes."""
    forward = path.replace("\\", "/")
    return f'Write it with forward slashes: "{forward}".'


def beside_study(path: Path, info: ValidationInfo) -> Path:
    if re.search("[\x00-\x1f]", str(path)):
        typed = str(path).translate(_AS_TYPED)
        raise ValueError(
            f'within double quotes a backslash starts a code, so "{typed}" is not that path. '
            + backslash_advice(typed)
        )
    folder = (info.context or {}).get("folder", Path())
    return folder / Path(str(path).replace("\\", "/")).expanduser()


def as_list(given: Any) -> Any:
    return list(given) if isinstance(given, list | tuple | set | range) else [given]


StudyPath = Annotated[Path, AfterValidator(beside_study)]


Text = Annotated[str, BeforeValidator(as_text)]
Texts = Annotated[list[Text], BeforeValidator(as_list)]
Settings = TypeVar("Settings", bound=Section)


def validated(kind: type[Settings], given: Any, *, table: str | None = None) -> Settings:
    """Settings from a mapping, or an error that names the key, and its `table` if given."""
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        keys, cause = first_fault(error, given)
    where = " ".join(filter(None, [table and f"[{table}]", ".".join(keys)]))
    raise InputError(f"{where}: {cause}" if where else cause)


def first_fault(
    error: ValidationError, given: Any, *, top_level: Collection[str] = ()
) -> tuple[list[str], str]:
    """The user's keys down to the first fault, and a sentence on what is wrong there.

    `top_level` are the keys that belong above all tables, and are easily typed below one.
    """
    faults = [(_keys(fault["loc"], given), fault) for fault in error.errors(include_url=False)]
    # A key that takes several kinds of value fails once for each. The deepest failure is about the
    # kind that was meant.
    related = [(keys, fault) for keys, fault in faults if keys[:2] == faults[0][0][:2]]
    keys, fault = max(related, key=lambda pair: (pair[1]["type"] == "value_error", len(pair[0])))
    if fault["type"] == "value_error":
        cause = fault["ctx"]["error"]
        if keys and isinstance(cause, _UnknownKeyError) and cause.key in top_level:
            return keys, f"'{cause.key}' belongs at the top of the file, above the first [table]."
        return keys, str(cause)
    if fault["type"] == "missing":
        return keys, f"the key '{fault['loc'][-1]}' is missing."
    own = [each for other, each in related if other == keys]
    plain = [each for each in own if each["type"] != "is_instance_of"] or own
    expected = dict.fromkeys(each["msg"].removeprefix("Input should be ") for each in plain)
    return keys, f"{str(fault['input'])[:60]!r} is not allowed. Expected: {', or '.join(expected)}."


def _keys(location: tuple[int | str, ...], settings: Any) -> list[str]:
    """The user's own keys in an error's location, without pydantic's names for the kinds
    of value.
    """
    keys = []
    for part in location:
        if isinstance(settings, dict) and part in settings:
            keys.append(str(part))
            settings = settings[part]
    return keys
