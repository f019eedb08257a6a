"""A program that imports from a released main still runs."""

import ast
import importlib
import inspect
import json
import subprocess
import sys

import pytest

import obverse
import obverse_server
from tests.compatibility.releases import RELEASES, install

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

SIGNATURES = """
import inspect, json, obverse, obverse_server
found = {}
for package in (obverse, obverse_server):
    for name in package.__all__:
        thing = getattr(package, name)
        members = {f"{name}.{k}": v for k, v in vars(thing).items() if k[0] != "_"}
        for path, member in {name: thing, **members}.items():
            if inspect.isfunction(member) or (path == name and "__init__" in vars(thing)):
                found[f"{package.__name__}.{path}"] = list(inspect.signature(member).parameters)
print(json.dumps(found))
"""


def defined_names(path):
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                names = [each.id for each in ast.walk(target) if isinstance(each, ast.Name)]
                if names == ["__all__"]:
                    yield from ast.literal_eval(node.value)
                elif "TypeVar" not in ast.unparse(node):
                    yield from names


def test_every_module_and_name_of_the_first_release_imports():
    """It did not yet say which modules are internal."""
    release, lost, checked = install(RELEASES[0]), [], 0
    for path in release.folder.glob("obverse*/**/*.py"):
        parts = path.relative_to(release.folder).with_suffix("").parts
        if parts[-1] == "__main__":
            continue
        module = importlib.import_module(".".join(parts).removesuffix(".__init__"))
        names = [name for name in defined_names(path) if name[0] != "_"]
        lost += [f"{module.__name__}:{name}" for name in names if not hasattr(module, name)]
        checked += len(names)
    assert not lost, f"add these to obverse._moved.MOVED: {lost}"
    assert checked > 500


def test_public_modules_keep_their_names(release):
    for name in ("obverse", "obverse_server"):
        released = release.python(f"import {name}; print(*{name}.__all__)").split()
        assert released and set(released) <= set(sys.modules[name].__all__)


def test_public_functions_keep_their_arguments(release):
    released = json.loads(release.python(SIGNATURES))
    assert "obverse.Study.tell" in released
    for path, parameters in released.items():
        thing = sys.modules[path.split(".")[0]]
        for name in path.split(".")[1:]:
            thing = getattr(thing, name)
        assert list(inspect.signature(thing).parameters)[: len(parameters)] == parameters, path


def warnings_of(code):
    """Python shows a DeprecationWarning by default only if it points at the user's own line."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return done.stderr


@pytest.mark.parametrize(
    ("code", "new"),
    [
        ("import obverse.wire", "obverse.rpc.wire"),
        ("import obverse; obverse.text", "obverse.parsing.text"),
        ("from obverse.tables import *; Table", "obverse.parsing.tables"),
        ("from obverse.worker import Worker", "obverse.worker.loop.Worker"),
        ("import obverse.working.slurm", "obverse.worker.slurm"),
        ("from obverse_server.study.journal import Journal", "group_commit.GroupCommit"),
    ],
)
def test_a_moved_name_warns_at_the_users_line(code, new):
    said = warnings_of(code)
    assert "<string>:1: DeprecationWarning" in said
    assert new in said


def test_our_own_code_uses_no_old_name():
    code = """
import importlib, pkgutil, warnings, obverse, obverse_server
warnings.filterwarnings("error", "obverse.* has moved")
for package in (obverse, obverse_server):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
"""
    assert warnings_of(code) == ""


def test_an_unknown_name_is_still_an_error():
    with pytest.raises(ImportError):
        from obverse.worker import Nothing  # noqa: F401
    with pytest.raises(ImportError):
        import obverse.working.nothing  # noqa: F401


def test_dir_lists_the_public_names():
    assert {"connect", "Study", "StudySpec"} <= set(dir(obverse))
    assert dir(obverse_server) == ["Server", "embedded"]
