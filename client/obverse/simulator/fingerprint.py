"""The model's fingerprint: a digest of all that decides a result, beside the point."""

import hashlib
import json
import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from obverse import limits
from obverse.errors import SimulatorError
from obverse.parsing import text
from obverse.simulator.inputs import scripts
from obverse.simulator.inputs.sources import Source, is_by_product
from obverse.simulator.plan import Plan
from obverse.spec import Params
from obverse.spec.formulas import Formulas

_DIGITS = 12
_MOST_FILES = 200


@dataclass(frozen=True)
class Model:
    """It is the same on any machine and in any folder."""

    id: str
    parts: dict[str, str]
    """A digest of each file, by its path from the study file, and of each group of settings."""
    id_without_formulas: str = ""
    formulas: Formulas | None = None


class ModelChangedError(SimulatorError):
    """A file that runs use where it lies was edited, so results would be of another model."""

    def __init__(self, name: str) -> None:
        super().__init__(
            f"{name} was changed while this worker ran, so its next results would not compare "
            "with the earlier ones. Start it again: it then checks whether they still stand"
        )


class Fingerprint:
    """Takes the fingerprint, and afterwards notices edits to the files in it. Raises OSError.

    `notes` is a file that remembers which {{study_dir}}/PATH the simulator itself writes.
    """

    def __init__(self, plan: Plan, study_file: Path, notes: Path) -> None:
        self._home, self._notes = plan.home, notes
        inputs = plan.inputs
        copied = {
            name: source
            for name, source in inputs.sources.items()
            if name in inputs.listed
            or not (is_by_product(source.path) or source.path.resolve() == study_file.resolve())
        }
        code = self._scripts(plan) - {source.path for source in inputs.sources.values()}
        texts = [*plan.words, *(file.template.source for file in inputs.templates.values())]
        named = set(scripts.named_files(plan.home, texts)) - code - self._written()
        named = {path for path in named if not (is_by_product(path) or inputs.is_ours(path))}
        self._awaited = {path for path in named if not _size(path)}
        self._scripts_in_place = [Source(path) for path in sorted(code)]
        self._large = [source for source in copied.values() if source.data is None]
        self._held = [source for source in copied.values() if source.data is not None]
        self._named = [Source(path) for path in sorted(named - self._awaited)]
        files = defaultdict(list)
        for name, source in sorted(copied.items()):
            files[self._name(source)].append([_nfc(name), name in inputs.templates, source.digest])
        for source in (*self._scripts_in_place, *self._named, *map(Source, plan.outputs.measured)):
            files[self._name(source)].append([source.digest])
        settings = _settings(plan)
        parts = {name: _digest(part) for name, part in (_grouped(files) | settings).items()}
        rest = _digest([files, _settings(plan, formulas=False)])
        self.model = Model(_digest([files, settings]), dict(sorted(parts.items())), rest)

    def _scripts(self, plan: Plan) -> set[Path]:
        copied = {
            source.path: text.decode(source.data, "replace")
            for source in plan.inputs.sources.values()
            if source.data and b"\0" not in source.data and scripts.is_code(source.path)
        }
        return scripts.called(plan.home, plan.words, copied)

    def _name(self, source: Source) -> str:
        path = source.path
        inside = path.is_relative_to(self._home)
        name = path.relative_to(self._home).as_posix() if inside else path.name
        return text.excerpt(_nfc(name)[-limits.NAME :])

    def _written(self) -> set[Path]:
        with suppress(OSError, ValueError):
            return {self._home / name for name in self._notes.read_text("utf-8").splitlines()}
        return set()

    def check_copies(self) -> None:
        """Raises ModelChangedError if a file too large to hold is not what it was."""
        self._check(self._large)

    def check_scripts(self) -> None:
        """Raises ModelChangedError if a script that runs where it lies is not what it was."""
        self._check(self._scripts_in_place)

    def _check(self, sources: list[Source]) -> None:
        for source in sources:
            if source.changed():
                raise ModelChangedError(self._name(source))

    def review(self) -> Iterator[str]:
        """After a simulation: a warning of each other file that was edited, once."""
        self._note_written()
        for source in _take_changed(self._held):
            yield (
                f"{self._name(source)} was changed. This worker goes on with the version that it "
                "started with; start it again to use the changed one"
            )
        for source in _take_changed(self._named):
            yield (
                f"{self._name(source)} was changed. If the simulator reads it, results from here "
                "on are of another model; start this worker again, and it checks that"
            )

    def _note_written(self) -> None:
        """A file that the first simulation has filled is a log of some kind, and no input."""
        awaited, self._awaited = self._awaited, set()
        if names := [os.path.relpath(path, self._home) for path in awaited if _size(path)]:
            with suppress(OSError, ValueError), self._notes.open("a", encoding="utf-8") as notes:
                notes.write("".join(f"{name}\n" for name in names))


def _take_changed(sources: list[Source]) -> Iterator[Source]:
    for source in sources.copy():
        with suppress(OSError, ValueError):  # Another thread may have taken it.
            if source.changed():
                sources.remove(source)
                yield source


def _size(path: Path) -> int:
    with suppress(OSError, ValueError):
        return path.stat().st_size if path.is_file() and os.access(path, os.R_OK) else 0
    return 0


def _settings(plan: Plan, formulas: bool = True) -> dict[str, object]:
    """Defaults are left out, so that a later version with more keys gives the same digest."""
    given = plan.table.model_dump(mode="json", exclude_defaults=True, by_alias=True, warnings=False)

    def some(*keys: str) -> dict[str, object]:
        return {key: given[key] for key in keys if key in given}

    outputs = {name: how for name, how in given.get("outputs", {}).items() if how}
    if not formulas:
        outputs = {name: how for name, how in outputs.items() if "expr" not in how}
    driver = plan.outputs.driver
    dakota = some("format", "parameters_file", "results_file", "analysis_components")
    settings = {
        "commands": [[c.words, c.stdin, c.cwd, sorted(c.exit_codes)] for c in plan.commands],
        "env": some("env"),
        "cases": formulas and some("cases"),
        "outputs": some("numbers", "encoding") | ({"outputs": outputs} if outputs else {}),
        "patterns": some("fail_on", "stop_on", "require"),
        "format": driver
        and [dakota, "drivers" in given, driver.order.names, list(driver.responses)],
    }
    return {f"[simulator] {key}": setting for key, setting in settings.items() if setting}


def digest_of_cases(cases: Mapping[str, Params]) -> str:
    return _digest({"cases": cases}) if cases else ""


def cases_among(parts: Mapping[str, str]) -> str | None:
    """The `digest_of_cases` in a model's parts. None if those are not a study file's."""
    return parts.get("[simulator] cases", "") if "[simulator] commands" in parts else None


def _grouped(files: Mapping[str, object]) -> dict[str, object]:
    """Of very many files, those in one folder are one part. Of still too many, all are."""
    if len(files) <= _MOST_FILES:
        return dict(files)
    groups: dict[str, dict[str, object]] = defaultdict(dict)
    for name, part in files.items():
        groups["".join(name.partition("/")[:2])][name] = part
    return dict(groups) if len(groups) <= _MOST_FILES else {"[simulator] files": files}


def _nfc(name: str) -> str:
    """macOS spells an accented letter in a file's name in two pieces."""
    return unicodedata.normalize("NFC", name)


def _digest(part: object) -> str:
    return hashlib.sha256(json.dumps(part, sort_keys=True).encode()).hexdigest()[:_DIGITS]
