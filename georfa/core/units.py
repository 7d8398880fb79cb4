"""What is measured, which of its tails matters, and the units that it comes in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from georfa.core.arrays import Floats
from georfa.errors import InputError, suggest

Tail = Literal["upper", "lower"]


class Variable(Enum):
    """What a gauge measures."""

    RAINFALL = "rainfall"
    FLOW = "flow"

    @property
    def unit(self) -> str:
        """The unit that georfa works in."""
        return "mm" if self is Variable.RAINFALL else "m3/s"


@dataclass(frozen=True)
class Quantity:
    """What a study is about: the high or the low extremes of rainfall or of flow."""

    variable: Variable = Variable.RAINFALL
    tail: Tail = "upper"

    @property
    def unit(self) -> str:
        return self.variable.unit

    @property
    def is_flow(self) -> bool:
        """A flow belongs to a catchment, so it cannot be mapped from point to point."""
        return self.variable is Variable.FLOW

    @property
    def is_lower_tail(self) -> bool:
        return self.tail == "lower"

    @property
    def is_low_flow(self) -> bool:
        return self.is_flow and self.is_lower_tail

    @property
    def is_heavy_rainfall(self) -> bool:
        """Such depths must rise with duration, and their intensities fall."""
        return not self.is_flow and not self.is_lower_tail

    @property
    def name(self) -> str:
        if self.is_flow:
            return "low flow" if self.is_lower_tail else "flood"
        return "low rainfall" if self.is_lower_tail else "rainfall"


@dataclass(frozen=True)
class Unit:
    """A unit, and its `size` in the working unit of its variable."""

    name: str
    variable: Variable
    size: float
    per_hour: bool = False

    @property
    def measure(self) -> str:
        """What a number in this unit is: a depth, an intensity or a flow."""
        if self.variable is Variable.FLOW:
            return "flow"
        return "intensity" if self.per_hour else "depth"

    def as_intensity(self) -> "Unit":
        return self if self.per_hour else Unit(f"{self.name}/h", self.variable, self.size, True)

    def as_depth(self) -> "Unit":
        if find_unit(self.name) == LITRES_PER_SECOND_HECTARE:
            return MILLIMETRES
        return Unit(self.name.removesuffix("/h"), self.variable, self.size)

    def scale(self, duration_min: ArrayLike) -> Floats:
        """What turns a value of each duration from the working unit into this one."""
        minutes = np.asarray(duration_min, dtype=float)
        return 60 / minutes / self.size if self.per_hour else np.full(minutes.shape, 1 / self.size)


METRES_PER_FOOT = 0.3048
MILLIMETRES = Unit("mm", Variable.RAINFALL, 1.0)
# A litre on a hectare is 0.0001 mm, and an hour has 3,600 seconds.
LITRES_PER_SECOND_HECTARE = Unit("l/s/ha", Variable.RAINFALL, 0.36, per_hour=True)
# Each unit, with its other spellings.
_UNITS = {
    MILLIMETRES: ("millimetres", "millimeters"),
    Unit("0.1mm", Variable.RAINFALL, 0.1): ("tenthsofmm", "tenths", "mm/10"),
    Unit("cm", Variable.RAINFALL, 10.0): (),
    Unit("in", Variable.RAINFALL, 25.4): ("inch", "inches"),
    Unit("m3/s", Variable.FLOW, 1.0): ("m³/s", "m3s", "cumecs", "cms"),
    Unit("l/s", Variable.FLOW, 0.001): (),
    Unit("cfs", Variable.FLOW, METRES_PER_FOOT**3): ("ft3/s", "ft³/s"),
}
INTENSITIES = ("mm/h", "cm/h", "in/h", LITRES_PER_SECOND_HECTARE.name)
# Units and spellings that files come in, but that results are not offered in.
_READ_ONLY = {
    MILLIMETRES: (
        *("millimetre", "millimeter", "milimetros", "millimetri", "l/m2", "kg/m2", "kgm-2"),
        *("мм", "毫米", "ملم", "مم", "มม"),
    ),
    Unit("0.1mm", Variable.RAINFALL, 0.1): ("tenthsmm", "1/10mm", "mmx10", "mm*10", "0.1мм"),
    Unit("in", Variable.RAINFALL, 25.4): ("pulgadas", "polegadas", "pouces"),
    Unit("0.01in", Variable.RAINFALL, 0.254): ("0.01inch", "hundredthsofinches", "1/100in"),
    Unit("0.001in", Variable.RAINFALL, 0.0254): ("1/1000in",),
    Unit("m3/s", Variable.FLOW, 1.0): ("m3/sec", "m3/seg", "cumec", "м3/с"),
    Unit("l/s", Variable.FLOW, 0.001): ("l/sec", "lps"),
    Unit("cfs", Variable.FLOW, METRES_PER_FOOT**3): ("ft3/sec", "cusecs", "cubicfeet/second"),
    Unit("m3/h", Variable.FLOW, 1 / 3600): ("m3/hr",),
    Unit("m3/d", Variable.FLOW, 1 / 86400): ("m3/day",),
    Unit("ML/d", Variable.FLOW, 1000 / 86400): ("ml/day", "mld", "megalitres/day"),
}
READABLE_UNITS = list(dict.fromkeys(unit.name for unit in [*_UNITS, *_READ_ONLY]))
_SPELLINGS = {
    name.lower(): unit
    for unit, others in [*_UNITS.items(), *_READ_ONLY.items()]
    for name in (unit.name, *others)
}
_SPELLINGS |= {
    f"{name}/{hour}": unit.as_intensity()
    for name, unit in _SPELLINGS.items()
    for hour in ("h", "hr")
    if unit.variable is Variable.RAINFALL
}
_SPELLINGS |= {
    form.format(times): LITRES_PER_SECOND_HECTARE
    for form in ("l/s/ha", "l/sec/ha", "lps/ha", "l/(s{}ha)", "l/s{}ha", "l{0}s-1{0}ha-1")
    for times in ("", *"·⋅.*×x")
}


def unit_names(variable: Variable | None = None) -> list[str]:
    """The units of depth and of flow, or those of one variable."""
    return [unit.name for unit in _UNITS if variable in (None, unit.variable)]


def _spelling(text: str) -> str:
    return re.sub(r"[\s_^]", "", text.lower())


def find_unit(text: str) -> Unit | None:
    """The unit of depth, intensity or flow that a text names, if any."""
    return _SPELLINGS.get(_spelling(text))


def parse_unit(text: str, choices: Sequence[str] | None = None) -> Unit:
    """A unit among the `choices`, which by default are those of depth and of flow.

    >>> parse_unit("inches").size
    25.4
    """
    choices = choices or READABLE_UNITS
    unit = find_unit(text)
    if unit is None:
        raise InputError(f"Unknown unit '{text}'. {suggest(_spelling(text), choices)}")
    if unit.name not in choices:
        # The nearest spelling would mislead: l/s is no stand-in for l/s/ha.
        raise InputError(f"Unknown unit '{text}' for this use. Choose from: {', '.join(choices)}.")
    return unit
