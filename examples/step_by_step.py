"""Colorado's wettest month, one step at a time, as in a notebook."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import georfa

data = Path(__file__).parents[1] / "data/colorado_monthly"
stations = pd.read_csv(data / "stations.csv", dtype={"station_id": str}).rename(
    columns={"station_id": "station"}
)

maxima = georfa.annual_extremes(data / "monthly.csv.gz", duration="1mo", units="mm").extremes
print(georfa.screen_series(maxima).network)

sites = georfa.site_lmoments(maxima, min_years=30).query("used").merge(stations)
regions = georfa.form_regions(stations, sites, {"attributes": ["x", "y", "elev_m"]})
sites["region"] = sites["station"].map(regions.labels)

# The region with the most gauges.
region = sites[sites["region"] == sites["region"].mode()[0]]
tests = georfa.assess_region(region)
curve = georfa.fit_growth_curve(region, georfa.choose_distribution(tests))
correlation = georfa.fit_correlation(region, maxima).matrix(region["lon"], region["lat"])
accuracy = georfa.simulate_accuracy(
    curve, region, [2, 5, 10, 20, 50, 100], correlation=correlation, heterogeneity=tests
)
print(f"{len(region)} gauges, H1 = {tests.heterogeneity[0]:.2f}, {curve.name}")
print(accuracy.growth.round(3))

# An ungauged place among that region's gauges.
place = region[["lon", "lat", "elev_m"]].median().to_frame().T
index = georfa.IndexModel(["elev_m"]).fit(sites).predict(place)["index"].item()
print(
    f"The 100-year wettest month at {place.round(2).iloc[0].to_dict()}: "
    f"{index * curve.quantile(0.99):.0f} mm"
)

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
georfa.plots.plot_lmoment_ratios(region, ax=left)
georfa.plots.plot_growth_curve(accuracy.growth, ax=right)
Path("build").mkdir(exist_ok=True)
figure.savefig("build/step_by_step.png")
