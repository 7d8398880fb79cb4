"""Regions while they are being formed, with a log of every change."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from georfa.core.arrays import Floats, Rows
from georfa.errors import name_some
from georfa.regions.hierarchy import centres
from georfa.regions.regional_tests import DurationKey

_LOG_COLUMNS = (
    *("action", "region", "result", "n_stations"),
    *("stations", "h1", "duration_min", "reason"),
)


@dataclass
class Partition:
    """Each region's gauges, as ascending positions in `ids`."""

    ids: pd.Index
    points: Floats
    """The scaled attributes."""
    graph: csr_array
    """Which gauges are neighbours: on the ground, or without coordinates in their attributes."""
    members: dict[str, Rows] = field(default_factory=dict)
    dropped: dict[str, str] = field(default_factory=dict)
    merged_into: dict[str, str] = field(default_factory=dict)
    _entries: list[tuple] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.region_of = np.full(len(self.ids), "", dtype=object)

    def assign(self, name: str, members: Rows) -> None:
        """Make these gauges the whole of a region. A region with none ceases to exist."""
        self.region_of[members] = name
        if len(members):
            self.members[name] = np.sort(members).astype(np.int64)
        else:
            self.members.pop(name, None)

    def merge(self, name: str, into: str, reason: str, h1: float = np.nan) -> None:
        """Add one region to another."""
        self.log("merge", name, reason, result=into, h1=h1)
        self.assign(into, np.concatenate([self.members[into], self.members.pop(name)]))
        self.merged_into[name] = into

    def move(self, gauge: int, into: str, reason: str) -> None:
        """Put one gauge in another region."""
        self.log("move", self.region_of[gauge], reason, result=into, gauges=[gauge])
        self.dropped.pop(self.ids[gauge], None)
        self._remove(gauge)
        self.assign(into, np.append(self.members.get(into, np.empty(0, dtype=np.int64)), gauge))

    def drop(self, gauges: Iterable[int], reason: str) -> None:
        """Leave gauges out of every region."""
        for gauge in gauges:
            self.log("drop", self.region_of[gauge], reason, gauges=[gauge])
            self.dropped[self.ids[gauge]] = reason
            self._remove(gauge)

    def _remove(self, gauge: int) -> None:
        if name := self.region_of[gauge]:
            self.assign(name, self.members[name][self.members[name] != gauge])
            self.region_of[gauge] = ""

    def neighbours(self, gauges: Rows) -> list[str]:
        """The other regions that border on these gauges of one region."""
        linked = set(self.region_of[self.graph[gauges].indices])
        return sorted(linked - {"", self.region_of[gauges[0]]})

    def distance(self, first: Rows, second: Rows) -> float:
        """The distance between two groups' mean attributes."""
        apart = self.points[first].mean(axis=0) - self.points[second].mean(axis=0)
        return float(np.linalg.norm(apart))

    def nearest_first(self, gauges: Rows, names: Iterable[str]) -> list[str]:
        """Some regions, in order of their distance from these gauges in attributes."""
        return sorted(names, key=lambda name: self.distance(gauges, self.members[name]))

    def most_alike(self, name: str) -> str:
        """The neighbouring region with the nearest attributes, or any other region where none
        borders on it.
        """
        members = self.members[name]
        others = self.neighbours(members) or [other for other in self.members if other != name]
        largest_first = sorted(others, key=lambda other: -len(self.members[other]))
        return self.nearest_first(members, largest_first)[0]

    def number(self, order_by: Floats) -> None:
        """Name the regions 1, 2 ... by the mean of a value of their gauges."""
        names, groups = list(self.members), list(self.members.values())
        labels = np.repeat(np.arange(len(groups)), [len(members) for members in groups])
        means = centres(order_by[np.concatenate(groups), None], labels)[:, 0]
        order = np.argsort(means, kind="stable").tolist()
        for number, index in enumerate(order, start=1):
            self.log("name", names[index], "its final name", result=str(number))
        self.members = {}
        for number, index in enumerate(order, start=1):
            self.assign(str(number), groups[index])

    def log(
        self,
        action: str,
        region: str,
        reason: str,
        *,
        result: str = "",
        gauges: Rows | list[int] | None = None,
        h1: float = np.nan,
        duration: DurationKey = None,
    ) -> None:
        """Record a step. It concerns the whole region unless `gauges` says otherwise."""
        gauges = self.members[region] if gauges is None else gauges
        # A spreadsheet's cell holds 32,767 characters.
        shown = name_some(self.ids[gauges], 200)
        self._entries.append((action, region, result, len(gauges), shown, h1, duration, reason))

    def log_table(self) -> pd.DataFrame:
        """The steps so far, numbered from 1."""
        table = pd.DataFrame(self._entries, columns=_LOG_COLUMNS).astype({"duration_min": "Int64"})
        table.insert(0, "step", np.arange(1, len(table) + 1))
        return table
