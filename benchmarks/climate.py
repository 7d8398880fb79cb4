"""The rate of growth with warming: its bounds on planted networks, and its worth on real ones.

python benchmarks/climate.py planted [NETWORKS]
python benchmarks/climate.py design [NETWORKS]
python benchmarks/climate.py real
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from fitting import fit_design, network_study
from real_networks import load_network

import georfa
from georfa.climate.fitting import by_year, fit_rate
from georfa.climate.validation import split_years
from georfa.growth.validation import score_quantiles
from georfa.readers.temperature import shipped_temperature

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import warming_networks

TEMPERATURE = shipped_temperature()
SIZES = ((1, 50), (5, 40), (20, 60), (150, 30), (150, 100))
REAL = (
    *("new_south_wales", "victoria", "queensland", "south_australia", "western_australia"),
    *("northern_territory", "tasmania", "ireland", "canada_24h", "canada_1h", "trentino", "wupper"),
    *("norway", "front_range"),
)


def planted(networks=300):
    """How often the fitted rate's bounds hold the true one, and a trend is called."""
    rows = []
    for decades in (0, 0.03, 0.1):
        for percent in (0, 7, 15):
            for count, years in SIZES:
                random = np.random.default_rng([round(100 * decades), percent, count, years])
                for _ in range(networks):
                    maxima = warming_networks.simulate(
                        random, count, years, percent, decades=decades
                    )[1]
                    fit = fit_rate(by_year(maxima), TEMPERATURE)
                    covered = fit.bounds[0] <= np.log1p(percent / 100) <= fit.bounds[1]
                    rows.append((decades, percent, f"{count:3} x {years}", covered, fit.is_trend))
    table = pd.DataFrame(rows, columns=["decades", "percent", "size", "covered", "trending"])
    print(table.pivot_table("covered", ["decades", "percent"], "size", margins=True).round(3))
    print(
        table.query("percent == 0")
        .pivot_table("trending", "decades", "size", margins=True)
        .round(3)
    )


def design(networks=150):
    """How often the design values' bounds hold the truth, for rates drawn from 7 ± 4%."""
    rows, random = [], np.random.default_rng(1)
    for _ in range(networks):
        percent = random.normal(7, 4)
        stations, maxima = warming_networks.simulate(random, 12, 90, percent)
        for name, climate in (("stationary", {}), ("year 2025", {"year": 2025})):
            study = network_study(stations, maxima, climate=climate, growth={"simulations": 200})
            atlas = georfa.Atlas(None, {}, fit_design(study)[0])
            for level in (None, 3):
                found = atlas.estimate(points=stations, return_periods=[2, 100], warming=level)
                true = warming_networks.true_depth(
                    found["return_period"], level or TEMPERATURE.at(2025), percent
                )
                inside = (found["lower"] <= true) & (true <= found["upper"])
                rows.append(
                    found.assign(
                        atlas=name,
                        truth=f"at {level or 2025}",
                        inside=inside,
                        bias=np.log(found["estimate"] / true),
                    )
                )
    print(
        pd.concat(rows)
        .groupby(["truth", "atlas", "return_period"])[["inside", "bias"]]
        .mean()
        .round(3)
    )


def real():
    """The whole model without a network's last 20 years, and for the climate of their middle."""
    rows = []
    for name in REAL:
        network = load_network(name)
        earlier, later = split_years(network.extremes)
        means = later["station"].map(earlier.groupby("station")["value"].mean()).to_numpy()
        whole = fit_rate(by_year(network.extremes), TEMPERATURE)
        row = {
            "network": name,
            "years": f"{later['year'].min()}-{later['year'].max()}",
            "count": len(later),
        }
        row |= dict(
            zip(
                ("rate", "lower", "upper"), 100 * np.expm1([whole.rate, *whole.bounds]), strict=True
            )
        )
        for key, climate in (("plain", {}), ("warm", {"year": round(later["year"].mean())})):
            study = network_study(
                network.stations, earlier, climate=climate, growth={"simulations": 100}
            )
            atlas = georfa.Atlas(None, {}, fit_design(study)[0])
            for period in (10, 100):
                found = atlas.estimate(station=list(later["station"]), return_periods=period)
                scores = score_quantiles(
                    later["value"].to_numpy(), found["estimate"].to_numpy(), means, period, "upper"
                )
                row[f"{key}_{period}"], row[f"loss_{key}_{period}"] = (
                    100 * scores["exceedance_rate"],
                    scores["pinball_loss"],
                )
        for period in (10, 100):
            row[f"ratio_{period}"] = row.pop(f"loss_warm_{period}") / row.pop(
                f"loss_plain_{period}"
            )
        rows.append(row)
    table = pd.DataFrame(rows).set_index("network")
    print(table.round(3).to_string(), table.mean(numeric_only=True).round(3).to_string(), sep="\n")


if __name__ == "__main__":
    {"planted": planted, "design": design, "real": real}[sys.argv[1]](*map(int, sys.argv[2:]))
