"""Figures of clustering: the scores of each count, and the tree."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from georfa.core.scales import CATEGORIES
from georfa.errors import InputError
from georfa.plots.style import BLUE, INK, MUTED, ORANGE, chart, key, needs, plain

_MOST_LEAVES = 60


def plot_cluster_scores(
    scores: pd.DataFrame, *, chosen: int | None = None, ax: Axes | None = None
) -> Axes:
    """Mean silhouette width and Mantel correlation against the number of clusters.

    Parameters
    ----------
    scores
        count, silhouette and perhaps mantel, as in the scores of `cluster_stations`.
    chosen
        A count to mark.
    ax
        The axes to draw into. By default, those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn into.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import georfa
    >>> gauges = pd.DataFrame({"station": range(20), "lon": np.linspace(10, 12, 20), "lat": 45})
    >>> ax = georfa.plots.plot_cluster_scores(georfa.cluster_stations(gauges).scores)
    """
    scores = needs(scores, "count", "silhouette").sort_values("count")
    ax = chart(ax, "Number of clusters", "Clusters", "Score (higher is better)")
    for column, label, colour, marker in (
        ("silhouette", "Silhouette width", BLUE, "o"),
        ("mantel", "Mantel correlation", ORANGE, "s"),
    ):
        if column in scores and scores[column].notna().any():
            (line,) = ax.plot(scores["count"], scores[column], marker=marker, color=colour)
            line.set(markersize=3.5 if len(scores) <= 40 else 0, linewidth=1.2, label=label)
            count, best = scores[["count", column]].iloc[scores[column].argmax()]
            ax.plot(count, best, marker, markersize=9, fillstyle="none", color=colour)
    if chosen is not None:
        ax.axvline(chosen, color=INK, linewidth=0.8, linestyle="--", label=f"Chosen: {chosen}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    key(ax)
    return ax


def plot_dendrogram(
    linkage: pd.DataFrame,
    stations: Sequence[str] | None = None,
    *,
    clusters: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The tree of a clustering.

    A tree of more than 60 leaves is cut to its top 60 branches, labelled with their sizes.

    Parameters
    ----------
    linkage
        left, right, height and size, as in the linkage of `cluster_stations`.
    stations
        The names of the leaves.
    clusters
        How many of the first branches get a colour of their own.
    ax
        The axes to draw into. By default, those of a new pyplot figure.

    Returns
    -------
    Axes
        The axes that were drawn into.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import georfa
    >>> gauges = pd.DataFrame({"station": range(20), "lon": np.linspace(10, 12, 20), "lat": 45})
    >>> linkage = georfa.cluster_stations(gauges).linkage
    >>> ax = georfa.plots.plot_dendrogram(linkage, gauges["station"], clusters=2)
    """
    columns = ["left", "right", "height", "size"]
    joins = needs(linkage, *columns)[columns].to_numpy(dtype=float)
    leaves = len(joins) + 1
    names = None if stations is None else [str(name) for name in stations]
    if names is not None and len(names) != leaves:
        raise InputError(f"The linkage has {leaves} leaves, but {len(names)} stations were given.")
    first_shown = 2 * leaves - min(leaves, _MOST_LEAVES)
    first_uncoloured = 2 * leaves - min(clusters or 1, leaves)
    is_cut = leaves > _MOST_LEAVES
    ticks: list[str] = []
    segments, colours, palette = [], [], iter(CATEGORIES * _MOST_LEAVES)

    def descend(node: int, colour: str | None) -> tuple[float, float]:
        """Draw the branch under a node, and return where its top is."""
        if colour is None and node < first_uncoloured:
            colour = next(palette)
        if node < max(first_shown, leaves):
            size = 1 if node < leaves else int(joins[node - leaves, 3])
            if is_cut:
                ticks.append(f"{size:,}")
            else:
                ticks.append(plain(names[node][:16]) if names else str(node))
            return len(ticks) - 1, 0.0
        left, right, height, _ = joins[node - leaves]
        left_x, left_y = descend(int(left), colour)
        right_x, right_y = descend(int(right), colour)
        segments.append([(left_x, left_y), (left_x, height), (right_x, height), (right_x, right_y)])
        colours.append(colour or MUTED)
        return (left_x + right_x) / 2, height

    descend(2 * leaves - 2, None)
    ax = chart(ax, "Dendrogram", "Gauges in each branch" if is_cut else "", "Linkage distance")
    ax.add_collection(LineCollection(segments, colors=colours, linewidths=1))
    ax.set(xlim=(-0.8, len(ticks) - 0.2), ylim=(0, 1.04 * joins[:, 2].max() or 1))
    font_size = float(np.clip(310 / len(ticks), 5, 8))
    ax.set_xticks(range(len(ticks)), ticks, rotation=90, fontsize=font_size)
    ax.tick_params(axis="x", length=0)
    ax.grid(visible=False, axis="x")
    return ax
