"""Old module paths and names, which still import, with a DeprecationWarning."""

import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

MOVED = {
    "obverse.address": "obverse.rpc.address",
    "obverse.calls": "obverse.rpc.calls",
    "obverse.channel": "obverse.rpc.channel",
    "obverse.numerals": "obverse.parsing.numerals",
    "obverse.schema": "obverse.spec.validation",
    "obverse.simulator.commands": "obverse.simulator.running.commands",
    "obverse.simulator.documents": "obverse.simulator.outputs.json_paths",
    "obverse.simulator.expressions": "obverse.parsing.expressions",
    "obverse.simulator.folders": "obverse.simulator.running.folders",
    "obverse.simulator.formats": "obverse.simulator.inputs.formats",
    "obverse.simulator.inputs": "obverse.simulator.inputs.files",
    "obverse.simulator.outputs": "obverse.simulator.outputs.collection",
    "obverse.simulator.patterns": "obverse.simulator.outputs.patterns",
    "obverse.simulator.printout": "obverse.simulator.outputs.printout",
    "obverse.simulator.process": "obverse.simulator.running.process",
    "obverse.simulator.readers": "obverse.simulator.outputs.readers",
    "obverse.simulator.rehearsal": "obverse.simulator.checking.text",
    "obverse.simulator.templates": "obverse.simulator.inputs.templates",
    "obverse.simulator.tree": "obverse.simulator.running.process_tree",
    "obverse.simulator.verdict": "obverse.simulator.running.failures",
    "obverse.studyfile": "obverse.spec.study_file",
    "obverse.tables": "obverse.parsing.tables",
    "obverse.text": "obverse.parsing.text",
    "obverse.transport": "obverse.rpc.transport",
    "obverse.wire": "obverse.rpc.wire",
    "obverse.worker": "obverse.worker.loop",
    "obverse.working": "obverse.worker",
    "obverse.working.executors": "obverse.worker.executors",
    "obverse.working.function": "obverse.worker.function",
    "obverse.working.heartbeat": "obverse.worker.heartbeat",
    "obverse.working.mailbox": "obverse.worker.mailbox",
    "obverse.working.outbox": "obverse.worker.outbox",
    "obverse.working.pools": "obverse.worker.pools",
    "obverse.working.slurm": "obverse.worker.slurm",
    "obverse.working.streak": "obverse.worker.machine_health",
    "obverse.cli.as_text:design": "obverse.cli.designs:design",
    "obverse.cli.as_text:front": "obverse.cli.designs:front",
    "obverse.cli.words:count": "obverse.errors:counted",
    "obverse.exchange.columns:find_own": "obverse.tabular:find_own",
    "obverse.exchange.columns:output_heading": "obverse.tabular:output_heading",
    "obverse.exchange.columns:output_name": "obverse.tabular:output_name",
    "obverse.exchange.columns:own_headings": "obverse.tabular:own_headings",
    "obverse.exchange.exporting:LAST_COLUMNS": "obverse.tabular:LAST_COLUMNS",
    "obverse.simulator.dakota:Driver": "obverse.simulator.dakota.driver",
    "obverse.simulator.rehearsal:summary": "obverse.simulator.checking.summary",
    "obverse.simulator.settings:Position": "obverse.simulator.outputs.keys",
    "obverse.working.streak:Streak": "obverse.worker.machine_health:MachineHealth",
    "obverse_server.algorithms.compass": "obverse_server.algorithms.papers.compass",
    "obverse_server.algorithms.de": "obverse_server.algorithms.papers.de",
    "obverse_server.algorithms.extremes": "obverse_server.algorithms.papers.extremes",
    "obverse_server.algorithms.ga": "obverse_server.algorithms.papers.ga",
    "obverse_server.algorithms.jumping": "obverse_server.algorithms.papers.jumping",
    "obverse_server.algorithms.nsga2": "obverse_server.algorithms.papers.nsga2",
    "obverse_server.algorithms.opposition": "obverse_server.algorithms.papers.opposition",
    "obverse_server.algorithms.parent": "obverse_server.algorithms.papers.parent",
    "obverse_server.algorithms.pivots": "obverse_server.algorithms.papers.pivots",
    "obverse_server.algorithms.pso": "obverse_server.algorithms.papers.pso",
    "obverse_server.algorithms.settings": "obverse_server.algorithms.papers.settings",
    "obverse_server.algorithms.tally": "obverse_server.algorithms.papers.tally",
    "obverse_server.api.connect": "obverse_server.web.connect",
    "obverse_server.api.http_server": "obverse_server.web.http_server",
    "obverse_server.api.json_mapping": "obverse_server.web.json_mapping",
    "obverse_server.api.metrics": "obverse_server.web.metrics",
    "obverse_server.api.origins": "obverse_server.web.origins",
    "obverse_server.api.routes": "obverse_server.web.routes",
    "obverse_server.study.archive": "obverse_server.study.reader_pool",
    "obverse_server.study.archive:Archive": "obverse_server.study.reader_pool:ReaderPool",
    "obverse_server.study.archive:Standing": "obverse_server.study.standing",
    "obverse_server.study.archive:standing": "obverse_server.study.standing",
    "obverse_server.study.desk": "obverse_server.study.ask_queue",
    "obverse_server.study.desk:Desk": "obverse_server.study.ask_queue:AskQueue",
    "obverse_server.study.host": "obverse_server.study.registry",
    "obverse_server.study.host:Host": "obverse_server.study.registry:Registry",
    "obverse_server.study.journal": "obverse_server.study.group_commit",
    "obverse_server.study.journal:Journal": "obverse_server.study.group_commit:GroupCommit",
    "obverse_server.study.known": "obverse_server.study.point_index",
    "obverse_server.study.known:KnownPoints": "obverse_server.study.point_index:PointIndex",
    "obverse_server.study.results:count_failure": "obverse_server.study.tally:count_failure",
    "obverse_server.study.search:Step": "obverse_server.study.step",
    "obverse_server.study.study:COLLAPSE_STEPS": "obverse_server.study.stopping",
    "obverse_server.study.study:IMPORTED": "obverse_server.storage.records",
    "obverse_server.api.messages:study": "obverse_server.api.status",
    "obverse_server.storage.formats:require_current": (
        "obverse_server.storage.formats:require_present"
    ),
}
"""Where each `module` or `module:name` is now.

If the old module still exists, its entry says where to find the names that it no longer has.
"""

_MODULES = {old.partition(":")[0] for old in MOVED}
_PACKAGES = {module.rpartition(".")[0] for module in _MODULES}


def _is_machinery(module: str) -> bool:
    return module in (__name__, "obverse", "obverse_server") or module.startswith("importlib")


def _warn(old: str, new: str) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and _is_machinery(frame.f_globals.get("__name__", "")):
        # `warnings` itself passes over the frames of importlib's core.
        frame, level = frame.f_back, level + ("_bootstrap" not in frame.f_code.co_filename)
    message = f"{old} has moved to {new}, which is internal; the manual lists the public names"
    warnings.warn(message.replace(":", "."), DeprecationWarning, stacklevel=level)


def _exists(module: str, path: Sequence[str]) -> ModuleSpec | None:
    spec = PathFinder.find_spec(module, path)
    return spec if spec and spec.origin else None  # A stale __pycache__ is not a package.


def _new_place(module: str, name: str) -> tuple[str, str] | None:
    if new := MOVED.get(f"{module}:{name}"):
        home, _, new_name = new.partition(":")
        return home, new_name or name
    if name.startswith("__") or _exists(f"{module}.{name}", _path(module)):
        return None
    if module in MOVED and hasattr(import_module(MOVED[module]), name):
        return MOVED[module], name
    return None


def _path(module: str) -> Sequence[str]:
    path: Sequence[str] = vars(sys.modules[module]).get("__path__", [])
    return path


def find(module: str, name: str) -> Any:
    """What `module.name` was. It serves as the module's `__getattr__`."""
    if f"{module}.{name}" in MOVED:
        return import_module(f"{module}.{name}")
    if (place := _new_place(module, name)) is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    _warn(f"{module}:{name}", ":".join(place))
    return getattr(import_module(place[0]), place[1])


class _Importer:
    """Makes up each old module that is gone, and gives `find` to those that lost a name."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _MODULES and name not in _PACKAGES:
            return None
        if spec := _exists(name, sys.path if path is None else path):
            spec.loader.create_module = _forwarding  # type: ignore[union-attr, method-assign]
            return spec
        if name not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=name in _PACKAGES)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _forwarding(spec)

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        _warn(old, MOVED[old])
        kept = [name for name in vars(import_module(MOVED[old])) if name[0] != "_"]
        renamed = [key.partition(":")[2] for key in MOVED if key.startswith(f"{old}:")]
        vars(module)["__all__"] = kept + renamed


def _forwarding(spec: ModuleSpec) -> ModuleType:
    module = ModuleType(spec.name)
    vars(module)["__getattr__"] = partial(find, spec.name)
    return module


sys.meta_path.insert(0, _Importer())
