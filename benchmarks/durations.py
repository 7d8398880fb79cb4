"""Canada's nine durations: held-out scores, and how far depth ratios miss.

Run: python benchmarks/durations.py

Held-out scores come from four folds with the whole study refitted, with and without smoothing
across durations. The ratios are applied to each gauge's own 24-hour quantile, and compared with its
quantile from observed maxima.
"""

import index_accuracy
import numpy as np
import pandas as pd
from fitting import fit_design, network_study
from real_networks import all_maxima, load_network

from georfa.core.parallel import use_workers
from georfa.durations.ratios import RATIO_TABLES, depth_ratios
from georfa.growth.validation import CHECKED_PERIODS, score_quantiles


def fit(network, stations, maxima, **settings):
    return fit_design(network_study(stations, maxima, covariates=network.covariates, **settings))


def held_out_scores(network, maxima, smooth):
    stations, folds = network.stations, index_accuracy.deal_folds(network)
    durations = sorted(maxima["duration_min"].unique())
    index, estimates = (
        np.empty((len(durations), len(stations))),
        np.empty((len(durations), 2, len(stations))),
    )
    repaired = 0
    for fold in range(index_accuracy.FOLDS):
        held = folds == fold
        design, _ = fit(network, stations[~held], maxima, durations={"smooth": smooth})
        values = design.evaluate(
            stations["lon"][held], stations["lat"][held], return_periods=CHECKED_PERIODS
        )
        index[:, held], estimates[..., held] = values.index, values.estimate
        repaired += values.repaired.sum()
    rows = []
    for row, (minutes, years) in enumerate(maxima.groupby("duration_min")):
        years = years[years.groupby("station")["value"].transform("size") >= 15]
        gauge = pd.Index(stations["station"]).get_indexer(years["station"])
        means = years["value"].groupby(gauge).mean()
        scores = {
            "duration_min": minutes,
            "gauges": len(means),
            "index_rmse": 100 * np.sqrt(np.mean(np.log(index[row, means.index] / means) ** 2)),
        }
        for column, period in enumerate(CHECKED_PERIODS):
            found = score_quantiles(
                years["value"].to_numpy(),
                estimates[row, column, gauge],
                means[gauge].to_numpy(),
                period,
                "upper",
            )
            scores |= {
                f"over_T{period:g}_%": 100 * found["exceedance_rate"],
                f"loss_T{period:g}": 100 * found["pinball_loss"],
            }
        rows.append(scores)
    print(
        f"\nsmooth = {smooth}: crossings repaired at {repaired} of {len(stations)} held-out gauges"
    )
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.2f}".format))


def ratio_errors(network, maxima):
    quantiles = (
        fit(network, network.stations, maxima)[1].tables["quantiles"].query("return_period == 10")
    )
    observed = quantiles.pivot(index="station", columns="duration_min", values="estimate")
    print(
        "\nError of the 10-year depth from ratios, in %: "
        "median (5th to 95th percentile of the gauges)"
    )
    for name in RATIO_TABLES:
        errors = {
            minutes: 100
            * (ratio * observed[1440] / observed[minutes] - 1).quantile([0.5, 0.05, 0.95])
            for minutes, ratio in depth_ratios(name).items()
            if minutes in observed and minutes != 1440
        }
        print(
            name,
            *(
                "{} min {:+.0f} ({:+.0f} to {:+.0f});".format(minutes, *each)
                for minutes, each in errors.items()
            ),
        )


def main():
    network = load_network("canada_24h")
    maxima = all_maxima("canada")
    maxima = maxima[maxima["station"].isin(network.stations["station"]) & (maxima["value"] >= 0)]
    with use_workers():
        ratio_errors(network, maxima)
        for smooth in (True, False):
            held_out_scores(network, maxima, smooth)


if __name__ == "__main__":
    main()
