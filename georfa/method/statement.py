"""A run's method, stated once: as a table, as paragraphs and in short."""

import ast
import inspect
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import pandas as pd

from georfa.method import parameters


@dataclass
class Statement:
    """Each choice and outcome of a run, beside the sentence that tells of it."""

    rows: list[tuple[str, str, str, str]] = field(default_factory=list)
    sentences: dict[str, list[str]] = field(default_factory=dict)
    """By heading."""
    summary: list[str] = field(default_factory=list)

    def begin(self, heading: str) -> None:
        self.sentences[heading] = []

    def say(self, *sentences: str, in_summary: bool = False) -> None:
        """Add sentences under the latest heading. Empty ones are passed over."""
        said = list(filter(None, sentences))
        self.sentences[next(reversed(self.sentences))] += said
        self.summary += said if in_summary else []

    def record(self, setting: str, value: object, reason: str, scope: str = "study") -> None:
        """Add a row to the table."""
        text = str(value).lower() if isinstance(value, bool) else str(value)
        self.rows.append((setting, scope, text, reason))

    def table(self) -> pd.DataFrame:
        """The table "method", which ends with the tuned constants."""
        rows = [*self.rows, *_constants()]
        return pd.DataFrame(rows, columns=["setting", "scope", "value", "reason"])

    def paragraphs(self) -> dict[str, str]:
        return {heading: " ".join(said) for heading, said in self.sentences.items() if said}


def _constants() -> Iterator[tuple[str, str, str, str]]:
    """Each one with its docstring, which Python keeps in the source alone."""
    for assigned, after in pairwise(ast.parse(inspect.getsource(parameters)).body):
        if isinstance(assigned, ast.Assign) and isinstance(after, ast.Expr):
            name, reason = ast.unparse(assigned.targets[0]), ast.literal_eval(after.value)
            yield name.lower(), "constant", str(getattr(parameters, name)), " ".join(reason.split())
