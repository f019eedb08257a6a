"""Prints each direct dependency pinned to its floor, as constraints for pip."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
_TOOLS = {"test", "lint", "oldest", "bench"}
"""Extras for working on Obverse. Any other extra is for users, and has floors."""


def requirements(folder=ROOT):
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    extras = project.get("optional-dependencies", {})
    return project["dependencies"] + [r for name in extras.keys() - _TOOLS for r in extras[name]]


def floors(folder=ROOT):
    """Each one's oldest version, by name."""
    found = {}
    for requirement in requirements(folder):
        if not (
            match := re.fullmatch(r"([\w.-]+)(?:\[[\w,]+\])?>=([\d.]+)(?:[,;].*)?", requirement)
        ):
            raise SystemExit(f"pyproject.toml: give {requirement} a floor, as in NAME>=1.2")
        found[match[1]] = match[2]
    return found


if __name__ == "__main__":
    for name, version in sorted(floors().items()):
        print(f"{name}=={version}")
