"""Long series dealt into batches of whole gauges, so that memory does not grow with the files."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from georfa.readers.observations import Observations

BATCH_ROWS = 3_000_000


def in_batches(parts: Iterable[Observations], sizes: Counter[str]) -> list[list[Observations]]:
    """For each batch, the shelved rows of its gauges from every file that has some.

    `sizes` counts each gauge's rows. The gauges are in the order of their ids.
    """
    sizes_by_id = pd.Series(sizes).sort_index()
    batch_of = (sizes_by_id.cumsum() - 1).clip(lower=0) // BATCH_ROWS
    batches: dict[int, list[Observations]] = {number: [] for number in batch_of.unique()}
    for part in parts:
        numbers = batch_of[part.station.categories.astype(str)].to_numpy()
        for number in np.unique(numbers):
            piece = part
            if not (own := numbers == number).all():
                piece = part.only(own[part.station.codes])
                piece = replace(
                    piece, station=piece.station.set_categories(part.station.categories[own])
                )
            batches[number].append(piece.shelved())
    return list(batches.values())


def rows_by_gauge(part: Observations) -> dict[str, int]:
    counts = np.bincount(part.station.codes, minlength=len(part.station.categories))
    return dict(zip(part.station.categories.astype(str), counts.tolist(), strict=True))
