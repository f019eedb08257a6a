"""Results that the server has not acknowledged yet."""

import logging
import os
import time
from contextlib import suppress
from pathlib import Path

from google.protobuf import json_format

from obverse.v1 import optimizer_pb2 as pb

_log = logging.getLogger(__name__)


class Outbox:
    """Keeps lingering results in `folder`, a file each, and starts with those that it finds there.

    Workers may share the folder: a result that two of them deliver is a harmless repeat.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self.results: dict[int, pb.Result] = {}
        self._in_memory_since: dict[int, float] = {}
        for path in sorted(folder.glob("*.json")) if folder else ():
            try:
                result = json_format.Parse(path.read_bytes(), pb.Result())
                self.results[result.trial_id] = result
            except FileNotFoundError:
                continue
            except (OSError, ValueError, json_format.ParseError) as error:
                _log.warning("cannot read the kept result %s: %s", path, error)
        if self.results:
            _log.info("delivering %d results kept in %s", len(self.results), folder)

    def add(self, result: pb.Result) -> None:
        self.results[result.trial_id] = result
        self._in_memory_since[result.trial_id] = time.monotonic()

    def remove(self, trial: int) -> pb.Result:
        if self._in_memory_since.pop(trial, None) is None and self._folder:
            with suppress(OSError):
                (self._folder / f"{trial}.json").unlink()
        return self.results.pop(trial)

    def keep(self, older_than: float) -> None:
        """Puts on disk what has waited that many seconds."""
        now = time.monotonic()
        for trial, since in list(self._in_memory_since.items()):
            if self._folder and now - since >= older_than:
                del self._in_memory_since[trial]
                try:
                    _write(
                        self._folder / f"{trial}.json",
                        json_format.MessageToJson(self.results[trial]),
                    )
                except OSError as error:
                    _log.warning("trial %d's result is in memory only: %s", trial, error)


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(4).hex()}.draft")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
