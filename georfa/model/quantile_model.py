"""The fitted model as one function of place.

Point estimates and raster cells both come from `QuantileModel.evaluate`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from georfa.climate.scaling import Climate
from georfa.core.arrays import NORMAL_95, Floats, Integers, Mask
from georfa.core.geometry import earth_xyz
from georfa.core.periods import duration_label, is_observation_day
from georfa.core.units import Quantity
from georfa.durations.consistency import interpolate_durations, repair_crossings
from georfa.errors import InputError
from georfa.growth.field import GrowthField, widened, with_bounds
from georfa.model.coverage import Coverage
from georfa.model.gauge_quantiles import GaugeQuantiles
from georfa.surface.surfaces import Surfaces

CROSSING_NOTE = "adjusted so that durations do not cross"
_TOO_SMALL = (
    "every depth is too small, usually by a factor of 1.11 to 1.16: "
    "depth ratios were applied to fixed days with no interval factor"
)


@dataclass(frozen=True)
class Basis:
    """The sentences that say what an atlas's numbers rest on, by what they are about."""

    return_periods: list[str]
    caveats: list[str]
    shapes: list[str]
    """The sign of the distributions' shape parameters."""

    def sentences(self, *, partial_duration: bool = False) -> list[str]:
        """Those that hold for an output.

        Partial-duration return periods are not the atlas's own.
        """
        return [*([] if partial_duration else self.return_periods), *self.caveats]


@dataclass(frozen=True)
class Adjustments:
    """How index and growth become design values."""

    quantity: Quantity
    season: str
    """Such as "April to October". Empty for the whole year."""
    return_periods: list[float]
    fitted_durations: list[int]
    interval_factors: list[float]
    """One a fitted duration."""
    durations: list[int]
    """Those that are mapped: the fitted ones, or those of the depth ratios."""
    labels: list[str]
    ratio_durations: list[int]
    """Any that is shorter than all of the `durations` is extrapolated."""
    ratios: list[float]
    """Depth over the one fitted depth. Empty unless durations come from ratios."""
    index_profile: list[float]
    index_smoother: list[list[float]]
    """Acts on the log index's departures from `index_profile`, so the network's mean curve is never
    bent.
    """
    slope_margin: float
    """How far inside 0 to 1 the slope of log depth on log duration is kept."""
    basis: tuple[str, ...] = ()
    """In a few words each, what the records are and how they were joined."""
    doubts: tuple[str, ...] = ()
    """The caveats of the run's warnings."""
    derived_durations: tuple[int, ...] = ()
    """The fitted durations that few gauges have."""
    ratio_span: list[list[float]] | None = None
    """The 90% bounds of the `ratios`, lower and upper, if they have any."""
    climate: Climate | None = None
    """None unless the values are rainfall maxima of known years."""

    @property
    def dense_durations(self) -> list[int]:
        """The fitted durations that form the regions."""
        return [each for each in self.fitted_durations if each not in self.derived_durations]

    @property
    def shortest_duration(self) -> int:
        """The shortest that has a depth, if only from a ratio."""
        return (self.ratio_durations or self.durations)[0]

    @property
    def has_fixed_days(self) -> bool:
        """Whether the depths of a day are those between two readings, with no factor."""
        factors = zip(self.fitted_durations, self.interval_factors, strict=True)
        return self.quantity.is_heavy_rainfall and any(
            is_observation_day(self.label(minutes)) and factor == 1 for minutes, factor in factors
        )

    @property
    def caveats(self) -> tuple[str, ...]:
        """Warnings for every value of the atlas."""
        return (_TOO_SMALL, *self.doubts) if self.ratios and self.has_fixed_days else self.doubts

    @property
    def phrases(self) -> list[str]:
        """In a few words each, whatever makes the values more than plain annual extremes."""
        factors = sorted({factor for factor in self.interval_factors if factor != 1})
        texts = [f"{self.season} only"] if self.season else []
        if factors:
            texts.append(f"interval factor {', '.join(f'{each:g}' for each in factors)} applied")
        texts += self.basis
        return [*texts, "shorter durations from depth ratios"] if self.ratios else texts

    def label(self, minutes: int) -> str:
        """The name of a duration, such as "1d"."""
        return (
            self.labels[self.durations.index(minutes)]
            if minutes in self.durations
            else duration_label(minutes)
        )

    def supported(self, wanted: Sequence[int]) -> list[int]:
        """Those of the durations that the data support."""
        first, last = self.shortest_duration, self.durations[-1]
        return [
            minutes
            for minutes in wanted
            if minutes in self.durations
            or (self.quantity.is_heavy_rainfall and first <= minutes < last)
        ]

    def check_durations(self, wanted: Sequence[int]) -> None:
        """Refuse a duration that the data do not support."""
        first, last = self.shortest_duration, self.durations[-1]
        supported = self.supported(wanted)
        for minutes in wanted:
            if minutes in supported:
                continue
            if self.quantity.is_heavy_rainfall and first < last:
                known = (
                    f"covers {self.label(first)} to {self.label(last)}, and does not extrapolate"
                )
            else:
                known = f"has data for {', '.join(self.labels)} only"
            advice = "Run the study with extremes of that duration"
            if (
                self.quantity.is_heavy_rainfall
                and self.fitted_durations == [1440]
                and not self.ratios
                and minutes < 1440
            ):
                advice += ', or with depth ratios, such as ratios = "wmo" under [durations]'
            raise InputError(
                f"No estimate for {duration_label(minutes)}: this atlas {known}. {advice}."
            )

    def extend(self, values: Floats, wanted: list[int]) -> Floats:
        """Values at the wanted durations, from values at the fitted ones (the first axis)."""
        if not self.ratios:
            return interpolate_durations(values, self.fitted_durations, wanted)
        return np.multiply.outer(
            interpolate_durations(np.array(self.ratios), self.ratio_durations, wanted), values[0]
        )

    def finish(self, products: Floats, wanted: list[int]) -> tuple[Floats, Mask]:
        """Design values from index times growth, and where a crossing was repaired."""
        products = products * np.reshape(self.interval_factors, (-1,) + (1,) * (products.ndim - 1))
        repaired = np.zeros(products.shape, dtype=bool)
        if self.quantity.is_heavy_rainfall and len(self.fitted_durations) > 1:
            repaired = repair_crossings(products, self.fitted_durations, margin=self.slope_margin)
        if self.climate is None or self.climate.is_neutral:
            return self._at_durations(products, wanted), repaired
        # Rates that differ by duration are made consistent along the whole curve.
        first, last = min(*wanted, self.durations[0]), self.durations[-1]
        tabled = [each for each in self.climate.rates.minutes if first < each < last]
        ladder = sorted({*wanted, *self.durations, *tabled})
        sources = self.fitted_durations * len(ladder) if self.ratios else ladder
        values = self.climate.scale(self._at_durations(products, ladder), ladder, sources)
        if len(ladder) > 1:
            # The curve was consistent at this margin, so only what the rates did is mended.
            margin = 0 if self.ratios else self.slope_margin * (1 - 1e-6)
            raised = repair_crossings(values, ladder, margin=margin, upwards=True)
            repaired |= raised.any(axis=0)
        return values[np.searchsorted(ladder, wanted)], repaired

    def _at_durations(self, products: Floats, wanted: list[int]) -> Floats:
        values = self.extend(products, wanted)
        if self.ratio_span is None:
            return values
        errors = self._ratio_errors(wanted)[..., None, None]
        return widened(values.swapaxes(0, 1), *errors**2).swapaxes(0, 1)

    def index_errors(self, index: Floats, log_se: Floats, wanted: list[int]) -> Floats:
        """The index's standard error at the wanted durations, from the fitted ones'."""
        errors = self.extend(index * log_se, wanted)
        if self.ratio_span is None:
            return errors
        of_ratios = self._ratio_errors(wanted).mean(axis=0)[:, None]
        return np.hypot(errors, self.extend(index, wanted) * of_ratios)

    def _ratio_errors(self, wanted: list[int]) -> Floats:
        """The standard errors of ln(ratio), below and above."""
        table = np.column_stack([self.ratios, *(self.ratio_span or ())])
        ratio, least, most = np.log(interpolate_durations(table, self.ratio_durations, wanted)).T
        return np.maximum([ratio - least, most - ratio], 0) / NORMAL_95


@dataclass
class DesignValues:
    """Durations by return periods by points; the index has no return periods.

    NaN where there is no value.
    """

    estimate: Floats
    lower: Floats
    upper: Floats
    index: Floats
    index_se: Floats
    region: Integers
    """The `code` column of the regions table."""
    repaired: Mask
    notes: dict[str, Mask]
    """Each warning, and the points that it applies to."""
    reduction: Floats | None = None
    """The areal reduction factors that the values of catchments include."""


@dataclass(frozen=True)
class QuantileModel:
    """Index surfaces and growth curves.

    Picklable, safe to share between threads, and in need of no file.
    """

    surfaces: Surfaces | None
    """None where the gauges have neither predictors nor a map to carry their index elsewhere."""
    growth: GrowthField
    coverage: Coverage | None
    adjustments: Adjustments
    gauges: GaugeQuantiles | None = None
    """None in a format that keeps them in its tables alone."""
    cautions: tuple[str, ...] = ()
    """Warnings for every estimate that rests on the index."""

    @property
    def has_one_gauge(self) -> bool:
        """Whether a question that names no place can only be about one gauge."""
        return self.gauges is not None and len(self.gauges.stations) == 1

    @property
    def map_caveats(self) -> tuple[str, ...]:
        """Warnings for every cell of a map."""
        return (*self.adjustments.caveats, *self.cautions)

    def at_gauges(self, gauges: Integers, durations: list[int], periods: Floats) -> DesignValues:
        """Design values from the records of the gauges at these positions."""
        assert self.gauges is not None
        self.adjustments.check_durations(durations)
        products = self.gauges.at(gauges, periods, self.growth, self.adjustments.quantity.tail)
        values, repaired = self.adjustments.finish(products, durations)
        means = self.gauges.means[:, gauges]
        return DesignValues(
            estimate=values[:, 0],
            lower=values[:, 1],
            upper=values[:, 2],
            index=self.adjustments.extend(means, durations),
            index_se=self.adjustments.index_errors(
                means, self.gauges.log_errors[:, gauges], durations
            ),
            region=np.asarray(self.growth.region_codes)[self.growth.gauge_region[gauges]],
            repaired=np.asarray(repaired[:, 0].any(axis=(0, 1))),
            notes={},
        )

    def evaluate(
        self,
        lon: ArrayLike | None,
        lat: ArrayLike | None,
        *,
        durations: Sequence[int] | None = None,
        return_periods: ArrayLike | None = None,
        given: dict[str, Floats] | None = None,
        region: Integers | None = None,
    ) -> DesignValues:
        """Design values at points, whether covered or not.

        Without coordinates, give each point's region position.
        """
        assert self.surfaces is not None
        wanted = list(self.adjustments.durations if durations is None else durations)
        self.adjustments.check_durations(wanted)
        notes, xyz = {}, None
        if region is None:
            lon, lat = (
                np.atleast_1d(np.asarray(lon, dtype=float)),
                np.atleast_1d(np.asarray(lat, dtype=float)),
            )
            region, distance = self.growth.locate(lon, lat)
            xyz = earth_xyz(lon, lat)
            if self.coverage is not None:
                notes[f"more than {self.coverage.far_km:g} km from any gauge"] = (
                    distance > self.coverage.far_km
                )
        surface = self.surfaces.predict(lon, lat, given)
        growth = self.growth.evaluate(
            self.adjustments.return_periods if return_periods is None else return_periods,
            region,
            xyz,
        )
        index = np.exp(self._smooth(surface.log_index))
        products = with_bounds(growth, surface.log_se)
        products *= index[:, None, None, :]
        values, repaired = self.adjustments.finish(products, wanted)
        return DesignValues(
            estimate=values[:, 0],
            lower=values[:, 1],
            upper=values[:, 2],
            index=self.adjustments.extend(index, wanted),
            index_se=self.adjustments.index_errors(index, surface.log_se, wanted),
            region=np.asarray(self.growth.region_codes)[region],
            repaired=np.asarray(repaired[:, 0].any(axis=(0, 1))),
            notes={
                **{_as_phrase(text): applies for text, applies in surface.notes.items()},
                **notes,
            },
        )

    def _smooth(self, log_index: Floats) -> Floats:
        profile = np.array(self.adjustments.index_profile)[:, None]
        return profile + np.array(self.adjustments.index_smoother) @ (log_index - profile)


def _as_phrase(sentence: str) -> str:
    """A sentence as one of the phrases that the warning column joins with semicolons."""
    return re.sub(r"^The", "the", sentence.removesuffix("."))
