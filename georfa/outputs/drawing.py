"""Drawing an atlas's maps and figures, with helper processes, as matplotlib cannot use threads."""

import gc
import itertools
import sys
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING, Any

from georfa.core.parallel import in_helpers
from georfa.core.progress import step
from georfa.errors import GeorfaWarning, collect_warnings, warn_again
from georfa.model.stored import StoredAtlas

if TYPE_CHECKING:
    from georfa.outputs.figures import FigureSpec
    from georfa.outputs.pictures import Picture


class Drawing(ExitStack):
    """Each process draws the next figure that none has begun. It is the same whichever does."""

    def __init__(self) -> None:
        super().__init__()
        # Helpers ask for figures by position, and so begin before this process has listed them.
        self._positions = itertools.count()
        self._received: list[tuple[tuple[str, Picture], list[GeorfaWarning]]] = []

    def begin(self, atlas: StoredAtlas) -> None:
        """Set the helpers to work on an atlas whose tables and rasters are written."""
        draw = _DrawInHelper(atlas, _matplotlib_settings())
        self.enter_context(in_helpers(draw, self._positions, self._received.append))

    def finish(self, atlas: StoredAtlas, specs: list["FigureSpec"]) -> dict[str, "Picture"]:
        """Draw what is left, and write maps/ and figures/."""
        from georfa.outputs.pictures import warn_of_font

        drawn, pictures, ordered = {}, {}, _slowest_first(specs)
        with step("Drawing maps and figures", len(specs)) as advance:

            def draw(spec: "FigureSpec") -> None:
                with collect_warnings() as warnings:
                    drawn[spec.name] = _picture(spec), warnings
                advance()

            def receive() -> None:
                while self._received:
                    (name, picture), warnings = self._received.pop()
                    drawn[name] = picture, warnings
                    advance()

            while (position := next(self._positions)) < len(ordered):
                draw(ordered[position])
                receive()
            self.close()
            receive()
            for spec in specs:
                if spec.name not in drawn:
                    draw(spec)
                pictures[spec.name], warnings = drawn[spec.name]
                warn_again(warnings)
                (folder := atlas.path / spec.folder).mkdir(exist_ok=True)
                for ending, packed in pictures[spec.name].files.items():
                    if ending != spec.report_format:
                        (folder / f"{spec.name}.{ending}").write_bytes(packed)
        if any(picture.lacks_letters for picture in pictures.values()):
            warn_of_font()
        return pictures


def _slowest_first(specs: list["FigureSpec"]) -> list["FigureSpec"]:
    return sorted(specs, key=lambda spec: spec.folder != "maps")


def _picture(spec: "FigureSpec") -> "Picture":
    picture = spec.picture()
    # A figure's parts refer to each other, and would keep its dots in memory.
    gc.collect(1)
    return picture


def _matplotlib_settings() -> Any:
    """The settings and fonts of this process, where a user's script may have changed them."""
    if "matplotlib" not in sys.modules:
        return None
    from matplotlib import font_manager, rcParams

    settings = {key: rcParams[key] for key in rcParams if key != "backend"}
    return settings, font_manager.fontManager.ttflist


class _DrawInHelper:
    def __init__(self, atlas: StoredAtlas, settings: Any) -> None:
        self._atlas, self._settings = atlas, settings

    @cached_property
    def _specs(self) -> list["FigureSpec"]:
        from matplotlib import font_manager, rcParams

        from georfa.outputs.content import AtlasContent
        from georfa.outputs.figures import list_figures

        if self._settings is not None:
            rcParams.update(self._settings[0])
            font_manager.fontManager.ttflist = self._settings[1]
        # The run lists the figures too, and tells these warnings then.
        with collect_warnings():
            return _slowest_first(list_figures(AtlasContent(self._atlas)))

    def __call__(self, position: int) -> tuple[str, "Picture"]:
        """Past the last figure this fails, which ends the helper's drawing."""
        spec = self._specs[position]
        return spec.name, _picture(spec)
