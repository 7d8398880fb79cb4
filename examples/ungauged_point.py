"""Design rainfall at a place with no gauge, and how rare a storm there was."""

from pathlib import Path

import georfa

atlas = georfa.run(
    Path(__file__).parent / "golestan/study.toml", out="build/golestan", report=False
)
place = {"lon": 55.0, "lat": 37.1}
columns = ["return_period", "estimate", "lower", "upper", "unit", "warning"]

print(atlas.estimate(**place)[columns].round(1))
print(atlas.nearest_gauges(**place, count=3))
print("With the mean annual precipitation known to be 520 mm:")
print(atlas.estimate(**place, return_periods=[100], covariates={"map_mm": 520})[columns].round(1))
print("The return period of 90 mm in a day:")
print(atlas.return_period(90, **place)[["return_period", "lower", "upper"]].round())
