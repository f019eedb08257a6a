"""Finding the files that a simulator uses where they lie: its scripts, and what they call."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from obverse.database_files import belongs_to_database
from obverse.parsing import text

SCRIPT = re.compile(r".+\.(py|sh|bash|csh|pl|rb|jl|m|r|js|tcl|lua|awk|jar|ps1|bat)", re.IGNORECASE)

_OTHER_CODE = {".c", ".cc", ".cpp", ".h", ".f", ".f90", ".for", ".pm", ".cmd", ".exe", ".so"}
_EXECUTABLE = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")
_LONGEST = 1 << 20
_WORD = re.compile(r"[\w.+-]+")
_IMPORT = re.compile(r"\b(?:import|from)\b ?(\([^()]*\)|.*)|-m (\S+)")
_UNDER_STUDY_DIR = re.compile(r"\{\{ *study_dir *\}\}[/\\]+([^\s\"'{};|&<>(),:]+)")


def is_code(path: Path) -> bool:
    """It goes by name and content, since not every file system knows what is executable."""
    if SCRIPT.fullmatch(path.name) or path.suffix.lower() in _OTHER_CODE:
        return True
    if belongs_to_database(path):  # To open it would drop this process's locks on it.
        return False
    with path.open("rb") as file:
        return file.read(4).startswith(_EXECUTABLE)


def named_files(home: Path, texts: Iterable[str]) -> Iterator[Path]:
    """The paths that are written as {{study_dir}}/PATH, whether or not they exist."""
    for source in texts:
        for found in _UNDER_STUDY_DIR.finditer(source):
            yield home / found[1].replace("\\", "/")
            # As a whole word of a command, a path may hold spaces.
            if found.start() == 0 and len(source) < 1000:
                yield home / source[found.start(1) :]


def called(home: Path, words: Collection[str], copied: Mapping[Path, str]) -> set[Path]:
    """The scripts and programs that `words` name, and in turn those that they name or import.

    `copied` has the texts of the scripts that are put in a run's folder, which may call others.
    """
    found = {
        path
        for word in words
        for path in (home / word, *named_files(home, [word]))
        if not Path(word).is_absolute() and _is_code_file(path)
    }
    unread = [(home / "command", " ".join(words)), *copied.items()]
    unread += [(path, _text(path)) for path in found]
    while unread:
        caller, source = unread.pop()
        names = _names(source, caller.suffix)
        for folder in {home, caller.parent}:
            for path in set(_among(folder, names)) - found:
                found.add(path)
                unread.append((path, _text(path)))
    return {Path(os.path.normpath(path)) for path in found}


def _names(source: str, suffix: str) -> set[str]:
    """The names of the files and folders that a script may mean."""
    lines = (line for line in source.splitlines() if not line.lstrip().startswith(("#", "%")))
    code = "\n".join(lines)
    words = set(_WORD.findall(code))
    imports = " ".join(found[1] or found[2] or "" for found in _IMPORT.finditer(code))
    modules = set(re.findall(r"\w+", imports))
    names = words | modules | {f"{module}.py" for module in modules}
    if suffix in (".m", ""):  # MATLAB and Octave call a file by its name alone.
        names |= {f"{word}.m" for word in re.findall(r"\w+", code)}
    return names


def _among(folder: Path, names: Collection[str], depth: int = 4) -> Iterator[Path]:
    with suppress(OSError):
        for path in folder.iterdir():
            if path.name not in names and path.name != "__init__.py":
                continue
            if _is_code_file(path):
                yield path
            # A virtual environment is this machine's, like any other installed program.
            elif depth and path.name[0] != "." and not os.path.exists(path / "pyvenv.cfg"):  # noqa: PTH110
                yield from _among(path, names, depth - 1)


def _is_code_file(path: Path) -> bool:
    with suppress(OSError):
        return path.is_file() and os.access(path, os.R_OK) and is_code(path)
    return False


def _text(path: Path) -> str:
    with suppress(OSError), path.open("rb") as file:
        source = text.decode(file.read(_LONGEST), "replace")
        return "" if "\0" in source else source
    return ""
