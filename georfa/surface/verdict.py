"""Whether the index does poorly enough at held-out gauges for every estimate to say so."""

import numpy as np
import pandas as pd

# Where the gauges' means differ by little more than their sampling error, there is nothing to
# predict, and a level map is right.
_NOISE_MARGIN = 1.5
# A rival wins if its error is smaller by this share, which chance alone seldom gives a large
# network.
_WINNING_MARGIN = 0.05
_RIVALS = {
    "inverse_distance": "inverse distance",
    "regression": "plain regression",
    "pykrige": "regression kriging",
}


def poor_validation(points: pd.DataFrame) -> tuple[str, ...]:
    """What is wrong, from the held-out predictions of all durations. Usually nothing."""
    points = points[points["scheme"] == "leave_one_out"]
    ours = points[points["method"] == "georfa"]
    if ours.empty:
        return ()
    errors = np.log(points["predicted"] / points["observed"]).astype(float)
    own = _root_mean_square(errors[ours.index])
    logarithms = np.log(ours["observed"])
    level = _root_mean_square(
        logarithms - logarithms.groupby(ours["duration_min"]).transform("mean")
    )
    if min(own, level) <= _NOISE_MARGIN * _root_mean_square(ours["sampling_se"]):
        return ()
    cautions = []
    if own >= level:
        cautions.append(
            "at held-out gauges the index does no better than the network's mean (errors of "
            f"{own:.0%})"
        )
    # A rival may not have every duration, so each is compared on its own.
    durations = points.groupby("method")["duration_min"].unique()
    rivals = errors.groupby(points["method"]).agg(_root_mean_square).drop("georfa")
    beside = pd.Series(
        {
            name: _root_mean_square(errors[ours.index[ours["duration_min"].isin(durations[name])]])
            for name in rivals.index
        }
    )
    if len(rivals) and (rivals / beside).min() < 1 - _WINNING_MARGIN:
        best = (rivals / beside).idxmin()
        cautions.append(
            f"at held-out gauges {_RIVALS[best]} does better than the index "
            f"(errors of {rivals[best]:.1%} against {beside[best]:.1%})"
        )
    return tuple(cautions)


def _root_mean_square(values: pd.Series) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
