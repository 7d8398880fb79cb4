"""The tables of the five source studies."""

from pathlib import Path

import pandas as pd


def paper_table(name):
    return pd.read_csv(
        Path(__file__).parent / "data" / "papers" / f"{name}.csv",
        dtype={"code": str},
        encoding="utf-8",
    )
