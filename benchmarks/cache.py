"""Keeps the results of long runs in benchmarks/results, for as long as their code is unchanged."""

import ast
import hashlib
import json
from collections.abc import Callable, Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

RESULTS = Path(__file__).parent / "results"


def digest(sources: Iterable[Path], packages: Iterable[str]) -> str:
    """Of Python files or folders of them, and of the installed versions of packages."""
    files = [file for path in sources for file in sorted(path.rglob("*.py")) or [path]]
    facts = [*map(_code, files), *(f"{name} {version(name)}" for name in packages)]
    return hashlib.sha256("\n".join(facts).encode()).hexdigest()[:16]


def kept(name: str, code: str, compute: Callable[[], Any]) -> Any:
    """The JSON value that `compute` gives. `code` is the digest of all that decides it."""
    path = RESULTS / code / f"{name}.json"
    if not path.exists():
        text = json.dumps(compute())
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return json.loads(path.read_text())


@cache
def _code(file: Path) -> str:
    """What the file does, without its comments, docstrings and layout."""
    tree = ast.parse(file.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = None
    return ast.dump(tree)
