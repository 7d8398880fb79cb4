"""Drawing an atlas's maps and figures, shared with helper processes where cores are free."""

import pickle
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self

from georfa.core.progress import step
from georfa.errors import GeorfaWarning, collect_warnings, warn_again
from georfa.model.stored import StoredAtlas
from georfa.outputs.helper_process import Helper, HelperGoneError

if TYPE_CHECKING:
    from georfa.outputs.pictures import Picture
    from georfa.outputs.plates import Plate

    Drawn = tuple[Picture, list[GeorfaWarning]]

# Each takes about 0.3 GB, and an atlas has some thirty plates.
MOST_HELPERS = 3


class Drawing:
    """Helpers load matplotlib while the model is fitted, and draw charts while rasters are
    written. A plate is the same whichever process draws it.
    """

    def __init__(self, helpers: int = 0) -> None:
        self._helpers: list[Helper] = []
        with suppress(HelperGoneError):
            for _ in range(min(helpers, MOST_HELPERS)):
                self._helpers.append(Helper("georfa.outputs.plates"))
        self._threads: list[threading.Thread] = []
        self._has_rasters = threading.Event()
        self._changed = threading.Condition()
        # None while a plate is being drawn.
        self._drawn: dict[str, Drawn | None] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._has_rasters.set()
        for helper in self._helpers:
            helper.close()
        for thread in self._threads:
            thread.join()

    def begin(self, atlas: StoredAtlas) -> None:
        """Set the helpers to work on an atlas whose tables are written."""
        # Pickled now, since the model's caches change while its rasters are written.
        job = pickle.dumps((atlas, _matplotlib_settings())) if self._helpers else b""
        for helper in self._helpers:
            self._threads.append(threading.Thread(target=self._lead, args=(helper, job)))
            self._threads[-1].start()

    def finish(self, atlas: StoredAtlas, plates: list["Plate"]) -> dict[str, "Picture"]:
        """Draw what is left once the rasters are there, and write maps/ and figures/."""
        from georfa.outputs.pictures import warn_of_font

        self._has_rasters.set()
        by_name, pictures = {plate.name: plate for plate in plates}, {}
        counted: set[str] = set()
        with step("Drawing maps and figures", len(plates)) as advance:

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
            for plate in plates:
                picture, warnings = self._drawn[plate.name]  # type: ignore[misc]
                warn_again(warnings)
                pictures[plate.name] = picture
                (folder := atlas.path / plate.folder).mkdir(exist_ok=True)
                for ending in set(picture.files) - {plate.report_format}:
                    (folder / f"{plate.name}.{ending}").write_bytes(picture.files[ending])
        if any(picture.lacks_letters for picture in pictures.values()):
            warn_of_font()
        return pictures

    def _lead(self, helper: Helper, job: bytes) -> None:
        with suppress(HelperGoneError):
            charts, maps = helper.call(_open_in_helper, job)
            self._draw(charts, lambda name: helper.call(_draw_in_helper, name))
            self._has_rasters.wait()
            self._draw(maps[::-1], lambda name: helper.call(_draw_in_helper, name))

    def _draw(self, names: Iterable[str], draw: Callable[[str], "Drawn"]) -> None:
        """Each plate that nobody else has begun. One that fails is left for another."""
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


def _drawn(plate: "Plate") -> "Drawn":
    with collect_warnings() as warnings:
        return plate.picture(), warnings


def _matplotlib_settings() -> Any:
    """The settings and fonts of this process, where a user's script may have changed them."""
    if "matplotlib" not in sys.modules:
        return None
    from matplotlib import font_manager, rcParams

    settings = {key: rcParams[key] for key in rcParams if key != "backend"}
    return settings, font_manager.fontManager.ttflist


def _open_in_helper(memory: dict[str, Any], job: bytes) -> tuple[list[str], list[str]]:
    """The names of the charts and of the maps."""
    from matplotlib import font_manager, rcParams

    from georfa.outputs.content import AtlasContent
    from georfa.outputs.plates import list_plates

    atlas, settings = pickle.loads(job)
    if settings is not None:
        rcParams.update(settings[0])
        font_manager.fontManager.ttflist = settings[1]
    memory |= {plate.name: plate for plate in list_plates(AtlasContent(atlas))}
    maps = [name for name, plate in memory.items() if plate.folder == "maps"]
    return [name for name in memory if name not in maps], maps


def _draw_in_helper(memory: dict[str, Any], name: str) -> "Drawn":
    return _drawn(memory[name])
