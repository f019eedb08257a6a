"""`python -m fuzz TARGET [libFuzzer's options]`, such as `-max_total_time=180 -timeout=10`.

A target may refuse its input with the error that users are shown. Any other error, or a hang, is a
find: make it a test.
"""

import os
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["obverse"], exclude=["obverse.v1"]):
    from fuzz import targets


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in targets.TARGETS:
        sys.exit(f"{__doc__}\nThe targets are {', '.join(targets.TARGETS)}.")
    target, seeds = targets.TARGETS[sys.argv[1]]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        (corpus := Path("corpus")).mkdir()
        for number, seed in enumerate(seeds):
            (corpus / str(number)).write_text(seed)
        finds = f"-artifact_prefix={tempfile.gettempdir()}/obverse-fuzz-"
        atheris.Setup([sys.argv[0], finds, *sys.argv[2:], str(corpus)], target)
        atheris.Fuzz()


main()
