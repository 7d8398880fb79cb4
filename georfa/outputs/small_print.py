"""What goes with an answer wherever there is room: its warnings, and what it rests on."""

import pandas as pd

from georfa.core.text import as_sentence, counted, distinct_notes
from georfa.model.stored import StoredAtlas, atlas_basis


def applied_lines(atlas: StoredAtlas, table: pd.DataFrame) -> list[str]:
    """Sentences on what the question applied, such as a warming or an areal reduction."""
    phrases = distinct_notes(table["basis"].unique()) if "basis" in table else []
    return [as_sentence(each) for each in phrases if each not in atlas.model.adjustments.phrases]


def atlas_lines(atlas: StoredAtlas, partial_duration: bool) -> list[str]:
    """Sentences on what the atlas rests on. An answer shows no shape parameter."""
    return atlas_basis(atlas).sentences(partial_duration=partial_duration)


def warning_lines(table: pd.DataFrame) -> list[str]:
    """Each warning of a table once, as a sentence."""
    cells = table["warning"].unique() if "warning" in table else []
    return list(map(as_sentence, distinct_notes(cells)))


def credit_line(atlas: StoredAtlas) -> str:
    """Where an answer comes from, and where the rest is."""
    metadata, count = atlas.metadata, len(atlas.warnings)
    line = f"Made with georfa {metadata['georfa_version']}, from the atlas of "
    line += f"{metadata.get('created', 'an unknown date').partition('T')[0]}."
    return f"{line} Its run raised {counted(count, 'warning')}: see its report." if count else line


def small_print(atlas: StoredAtlas, table: pd.DataFrame, partial_duration: bool) -> list[str]:
    """All of it, for a file's comments."""
    return [
        atlas.title,
        *(f"Warning: {text}" for text in warning_lines(table)),
        *applied_lines(atlas, table),
        *atlas_lines(atlas, partial_duration),
        credit_line(atlas),
    ]
