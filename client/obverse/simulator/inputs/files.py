"""What goes into a run's folder: filled templates and copied files."""

import copy
import glob
import os
import stat
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path, PurePosixPath

from obverse.database_files import belongs_to_database, is_sqlite_scratch
from obverse.errors import suggest
from obverse.simulator.inputs.sources import Source
from obverse.simulator.inputs.templates import FileTemplate, Samples, Values
from obverse.simulator.outputs.printout import names_file
from obverse.simulator.settings import FileSpec, SimulatorSpec, about

_NEVER_COPIED = {".obverse", ".git"}
_LARGEST_HELD = 4 << 20
_MOST_HELD = 64 << 20


class Inputs:
    """The inputs of every run. Raises ValueError and OSError.

    Templates and small files are read once, so that an edit cannot change a running study. No file
    that is among the `results` is ever put in the folder, so an old one cannot be read.
    """

    def __init__(
        self,
        table: SimulatorSpec,
        home: Path,
        samples: Samples,
        results: Collection[str],
        runs: Path,
    ) -> None:
        self._home, self._runs, self._encoding = home, runs, table.encoding
        self.sources: dict[str, Source] = {}
        """Of templates and copies alike, by their name in the run's folder."""
        self.listed = {spec.to or spec.source for spec in (*table.files, *table.templates)}
        """The names that the user wrote out."""
        with about("files"):
            entries = self._entries(table.files)
        with about("templates"):
            templates = self._entries(table.templates)
        for index, step in enumerate(table.steps.values()):
            if step.stdin is None or step.stdin in templates or step.stdin in entries:
                continue
            # A later command may be fed what an earlier one wrote.
            if index == 0 or (home / step.stdin).is_file():
                with about("stdin"):
                    templates |= self._entries([FileSpec.model_validate({"from": step.stdin})])
        for name, source in templates.items():
            stale = any(names_file(result, name) for result in results)
            named = any(name == (spec.to or spec.source) for spec in table.templates)
            if source.is_dir() or (stale and not named):
                entries[name] = source
                continue
            with about(f"templates: {name}"):
                if stale:
                    raise ValueError("is also read for a result, which the run has to write itself")
                self.sources[name] = Source(source, hold=True)
        self.templates = self._read_templates(self.sources, samples)
        self._folders = {name for name, source in entries.items() if source.is_dir()}
        room = _MOST_HELD
        for name, source in entries.items():
            stale = any(names_file(result, name) for result in results)
            if not (stale or name in self._folders or name in self.templates):
                hold = (size := source.stat().st_size) <= min(_LARGEST_HELD, room)
                self.sources[name] = Source(source, hold=hold)
                room -= size * hold
        self._folders |= {str(PurePosixPath(name).parent) for name in self.sources}
        self._folders.discard(".")

    def __contains__(self, name: object) -> bool:
        name = str(PurePosixPath(str(name)))
        above = (folder for folder in self._folders if folder.startswith(f"{name}/"))
        return name in self.sources or name in self._folders or any(above)

    def checked_against(self, samples: Samples) -> "Inputs":
        """The same files, for a revised study."""
        revised = copy.copy(self)
        revised.templates = self._read_templates(self.templates, samples)
        return revised

    def write(self, folder: Path, values: Values) -> None:
        for name in self._folders:
            (folder / name).mkdir(parents=True, exist_ok=True)
        for name, source in self.sources.items():
            if name not in self.templates:
                source.copy_to(folder / name)
                continue
            with about(name):
                (folder / name).write_bytes(self.templates[name].fill(values))
            if source.mode & stat.S_IXUSR:
                (folder / name).chmod(source.mode | stat.S_IWUSR)

    def _read_templates(self, names: Iterable[str], samples: Samples) -> dict[str, FileTemplate]:
        templates = {}
        for name in names:
            with about(f"templates: {name}"):
                data = self.sources[name].data or b""
                templates[name] = FileTemplate(data, samples, self._encoding)
        return templates

    def _entries(self, specs: Collection[FileSpec]) -> dict[str, Path]:
        """Every file and folder meant, by its name in the run's folder."""
        entries: dict[str, Path] = {}
        for spec in specs:
            for source in self._sources(spec):
                inside = not (source.is_absolute() or ".." in source.parts)
                name = PurePosixPath(spec.to or (source.as_posix() if inside else source.name))
                if name.name == "..":
                    raise ValueError(
                        f'{spec.source!r} needs a name: {{ from = "..", to = "NAME" }}'
                    )
                for target, path in self._walk(name, self._home / source, ()):
                    if entries.setdefault(target, path) != path and not path.is_dir():
                        raise ValueError(f"{entries[target]} and {path} would both be {target!r}")
        return entries

    def _sources(self, spec: FileSpec) -> list[Path]:
        source = Path(os.path.expanduser(spec.source))  # noqa: PTH111 - Path's raises on ~typo.
        if os.path.exists(self._home / source):  # noqa: PTH110 - Path's raises if not allowed.
            return [source]
        pattern = glob.escape(str(source)).replace("[*]", "*")
        if matches := sorted(glob.glob(pattern, root_dir=self._home)):  # noqa: PTH207
            paths = [Path(match) for match in matches]
            return [path for path in paths if not self.is_ours(self._home / path)]
        folder = (self._home / source).parent
        beside = glob.glob("*", root_dir=folder)  # noqa: PTH207
        raise ValueError(f"there is no {source.name!r} in {folder}; {suggest(source.name, beside)}")

    def _walk(
        self, name: PurePosixPath, path: Path, above: tuple[Path, ...]
    ) -> Iterator[tuple[str, Path]]:
        if not os.access(path, os.R_OK):
            raise ValueError(f"{path} cannot be read")
        if path.is_file():
            yield str(name), path
        elif path.is_dir() and (real := path.resolve()) not in above:
            yield str(name), path
            for child in sorted(path.iterdir()):
                if child.exists() and not self.is_ours(child):
                    yield from self._walk(name / child.name, child, (*above, real))

    def is_ours(self, path: Path) -> bool:
        """Runs and databases stay out. To open a database here would even drop its locks."""
        if path.name in _NEVER_COPIED or path == self._runs:
            return True
        return belongs_to_database(path) or is_sqlite_scratch(path)
