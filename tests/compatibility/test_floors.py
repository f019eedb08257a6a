"""What Obverse says that it depends on. `make test-oldest` tries the floors themselves."""

import ast
import os
import sys
from importlib import metadata

import pytest
from packaging.version import Version

from tests.compatibility.floors import ROOT, floors, requirements

_OURS = {"obverse", "obverse_server"}
_BROUGHT_BY = {"pydantic_core": "pydantic", "click": "typer"}


def imported(folder):
    """The top-level names of what its code imports from outside."""
    names = set()
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module.partition(".")[0])
    return {_BROUGHT_BY.get(name, name) for name in names - sys.stdlib_module_names - _OURS}


@pytest.mark.parametrize(("code", "project"), [("client", ROOT / "client"), ("server", ROOT)])
def test_whatever_is_imported_is_declared_with_a_floor(code, project):
    files = [file for name in floors(project) for file in metadata.files(name)]
    provided = {file.parts[0].removesuffix(".py") for file in files}
    assert imported(ROOT / code) - provided == set()


def test_the_client_alone_has_the_floors_that_are_tested():
    assert set(requirements(ROOT / "client")) <= set(requirements())


def test_a_dependency_without_a_floor_is_refused(tmp_path):
    (tmp_path / "pyproject.toml").write_text('project.dependencies = ["numpy>=2.0", "rich"]')
    with pytest.raises(SystemExit, match="give rich a floor"):
        floors(tmp_path)


def test_what_is_installed_is_the_floor_or_in_other_runs_above_it():
    for name, floor in floors().items():
        installed = Version(metadata.version(name))
        assert installed == Version(floor) or (
            installed > Version(floor) and not os.environ.get("AT_THE_FLOORS")
        ), name
