"""Drawing an atlas's maps and figures, shared with helper processes where cores are free."""

import gc
import pickle
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING, Any, Self

from georfa.core.cores import Cores
from georfa.core.helper_process import Helper, HelperGoneError
from georfa.core.memory import no_collection
from georfa.core.progress import step
from georfa.errors import GeorfaWarning, collect_warnings, warn_again
from georfa.model.stored import StoredAtlas

if TYPE_CHECKING:
    from georfa.outputs.figures import FigureSpec
    from georfa.outputs.pictures import Picture

    Drawn = tuple[Picture, list[GeorfaWarning]]


class Drawing:
    """Helpers load matplotlib while the model is fitted, and draw charts until the rasters are
    written. A figure is the same whichever process draws it.
    """

    def __init__(self, cores: Cores | None = None) -> None:
        self._cores = cores or Cores(1)
        self._job = b""
        self._has_tables, self._has_rasters = threading.Event(), threading.Event()
        self._changed = threading.Condition()
        # None while a figure is being drawn.
        self._drawn: dict[str, Drawn | None] = {}
        self._threads = [
            threading.Thread(target=self._lead, args=(helper, _matplotlib_settings()))
            for helper in self._cores.helpers
        ]
        for thread in self._threads:
            thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for helper in self._cores.helpers:
            helper.close()
        self._has_tables.set()
        self._has_rasters.set()
        for thread in self._threads:
            thread.join()

    def begin(self, atlas: StoredAtlas) -> None:
        """Set the helpers to work on an atlas whose tables are written."""
        # Pickled now, since the model's caches change while its rasters are written.
        self._job = pickle.dumps(atlas) if self._threads else b""
        self._has_tables.set()

    def begin_maps(self) -> None:
        """Let the helpers go on to the maps, once the rasters are written."""
        self._has_rasters.set()

    def finish(self, atlas: StoredAtlas, specs: list["FigureSpec"]) -> dict[str, "Picture"]:
        """Draw what is left, and write maps/ and figures/."""
        from georfa.outputs.pictures import warn_of_font

        by_name, pictures = {spec.name: spec for spec in specs}, {}
        counted: set[str] = set()
        with step("Drawing maps and figures", len(specs)) as advance:

            def draw(name: str) -> "Drawn":
                for begun in set(self._drawn) - counted:
                    counted.add(begun)
                    advance()
                return _drawn(by_name[name])

            # Maps are the slow ones, so they must not be left for last.
            names = sorted(by_name, key=lambda name: by_name[name].folder != "maps")
            while not all(map(self._drawn.get, names)):
                self._draw(names, draw)
                with self._changed:
                    self._changed.wait_for(lambda: None not in self._drawn.values())
            for spec in specs:
                picture, warnings = self._drawn[spec.name]  # type: ignore[misc]
                warn_again(warnings)
                pictures[spec.name] = picture
                (folder := atlas.path / spec.folder).mkdir(exist_ok=True)
                for ending in set(picture.files) - {spec.report_format}:
                    (folder / f"{spec.name}.{ending}").write_bytes(picture.files[ending])
        if any(picture.lacks_letters for picture in pictures.values()):
            warn_of_font()
        return pictures

    def _lead(self, helper: Helper, settings: Any) -> None:
        def call(function: Callable[..., Any], argument: Any) -> Any:
            # Between two figures, the helper is free for other work.
            with self._cores.taken(helper):
                return helper.call(function, argument)

        with suppress(HelperGoneError):
            call(_prepare_in_helper, settings)
            self._has_tables.wait()
            charts, maps = call(_open_in_helper, self._job)
            draw = partial(call, _draw_in_helper)
            self._draw(takewhile(lambda _: not self._has_rasters.is_set(), charts), draw)
            self._has_rasters.wait()
            self._draw([*reversed(maps), *charts], draw)

    def _draw(self, names: Iterable[str], draw: Callable[[str], "Drawn"]) -> None:
        """Each figure that nobody else has begun. One that fails is left for another."""
        for name in names:
            with self._changed:
                if name in self._drawn:
                    continue
                self._drawn[name] = drawn = None
            try:
                drawn = draw(name)
            finally:
                with self._changed:
                    if drawn is None:
                        del self._drawn[name]
                    else:
                        self._drawn[name] = drawn
                    self._changed.notify_all()


def _drawn(spec: "FigureSpec") -> "Drawn":
    with collect_warnings() as warnings:
        picture = spec.picture()
    # A figure's parts refer to each other, and would keep its dots in memory.
    gc.collect(1)
    return picture, warnings


def _matplotlib_settings() -> Any:
    """The settings and fonts of this process, where a user's script may have changed them."""
    if "matplotlib" not in sys.modules:
        return None
    from matplotlib import font_manager, rcParams

    settings = {key: rcParams[key] for key in rcParams if key != "backend"}
    return settings, font_manager.fontManager.ttflist


def _prepare_in_helper(memory: dict[str, Any], settings: Any) -> None:
    """Load what the first figures would have to wait for."""
    with no_collection():
        from matplotlib import font_manager, rcParams

        from georfa.outputs import figures, pages, pictures  # noqa: F401

        if settings is not None:
            rcParams.update(settings[0])
            font_manager.fontManager.ttflist = settings[1]
        pictures.render(pages.blank_page(1, 1), ["pdf", "chart.webp"])


def _open_in_helper(memory: dict[str, Any], job: bytes) -> tuple[list[str], list[str]]:
    """The names of the charts and of the maps."""
    from georfa.outputs.content import AtlasContent
    from georfa.outputs.figures import list_figures

    specs = memory["specs"] = {
        spec.name: spec for spec in list_figures(AtlasContent(pickle.loads(job)))
    }
    maps = [name for name, spec in specs.items() if spec.folder == "maps"]
    return [name for name in specs if name not in maps], maps


def _draw_in_helper(memory: dict[str, Any], name: str) -> "Drawn":
    return _drawn(memory["specs"][name])
