"""Every released main, installed from the repository's own history."""

import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from filelock import FileLock

from tests.processes import environment
from tests.programs import missing

RELEASES = [
    "e37af47",
    "8ed6c19",
]

ROOT = Path(__file__).parents[2]
_INSTALLED = ROOT / "build" / "releases"


class Release:
    """Its code comes before today's on the path, and shares today's dependencies."""

    def __init__(self, folder):
        self.folder = folder
        self.env = {"PYTHONPATH": str(folder)}

    def python(self, code, *arguments):
        """What a program prints when it runs on this release."""
        done = subprocess.run(
            [sys.executable, "-c", code, *map(str, arguments)],
            env=environment(self.env),
            capture_output=True,
            text=True,
            timeout=200,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout


@cache
def install(commit):
    folder = _INSTALLED / commit
    _INSTALLED.mkdir(parents=True, exist_ok=True)
    with FileLock(_INSTALLED / "lock"), tempfile.TemporaryDirectory(dir=_INSTALLED) as scratch:
        if not folder.exists():
            source = Path(scratch) / "source.tar"
            archive = ["git", "archive", "--prefix", "obverse/", "-o", source, commit]
            if subprocess.run(archive, cwd=ROOT, check=False).returncode:
                missing(f"the commit {commit}")
            target = Path(scratch) / "installed"
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*pip, "--target", target, source], check=True)
            target.rename(folder)
    return Release(folder)
