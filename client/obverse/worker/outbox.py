"""Results that the server has not acknowledged yet."""

import logging
import math
import os
import time
from contextlib import suppress
from pathlib import Path

from google.protobuf import json_format

from obverse.own_folders import claim, is_own, own_folders
from obverse.v1 import optimizer_pb2 as pb

_log = logging.getLogger(__name__)
_TRY_AGAIN_SECONDS = 2.0


class Outbox:
    """Keeps lingering results in `folder`, a file each, and starts with those that it finds there.

    If `folder` cannot be written to, one of the user's own stands in. Workers may share the
    folders: a result that two of them deliver is a harmless repeat.
    """

    def __init__(self, folder: Path | None) -> None:
        self.results: dict[int, pb.Result] = {}
        self.files: dict[int, Path] = {}
        """Of those results that are on disk."""
        self.fault = ""
        """Why `folder` could not be written to, the last time."""
        self._places: dict[Path, Path | None] = {}
        """The folders to try in turn, each with the user's own folder that it is in."""
        if folder is not None:
            spare = {own / "undelivered" / folder.name: own for own in own_folders()}
            self._places = {folder: None, **spare}
        self._in_memory_since: dict[int, float] = {}
        self._failed_at = -math.inf
        for place, own in self._places.items():
            if own is None or is_own(own):
                self._read(place)

    def _read(self, folder: Path) -> None:
        before = len(self.results)
        for path in _files_in(folder):
            try:
                result = json_format.Parse(path.read_bytes(), pb.Result())
            except FileNotFoundError:
                continue
            except (OSError, ValueError, json_format.ParseError) as error:
                _log.warning("cannot read the saved result %s: %s", path, error)
            else:
                self.results[result.trial_id], self.files[result.trial_id] = result, path
        if found := len(self.results) - before:
            _log.info("sending the results that were saved in %s (%d)", folder, found)

    def add(self, result: pb.Result) -> None:
        self.results[result.trial_id] = result
        self._in_memory_since[result.trial_id] = time.monotonic()

    def remove(self, trial: int) -> pb.Result | None:
        self._in_memory_since.pop(trial, None)
        if path := self.files.pop(trial, None):
            with suppress(OSError):
                path.unlink()
        return self.results.pop(trial, None)

    def keep(self, older_than: float) -> None:
        """Puts on disk what has waited that many seconds. With 0, it tries now, come what may."""
        now = time.monotonic()
        if not self._places or (older_than and now < self._failed_at + _TRY_AGAIN_SECONDS):
            return
        for trial, since in list(self._in_memory_since.items()):
            if now - since < older_than:
                continue
            if self._save(self.results[trial]):
                del self._in_memory_since[trial]
                continue
            if since > self._failed_at:
                _log.warning("trial %d's result cannot be saved yet: %s", trial, self.fault)
        if any(now - since >= older_than for since in self._in_memory_since.values()):
            self._failed_at = now

    def _save(self, result: pb.Result) -> bool:
        text = json_format.MessageToJson(result, indent=None)
        for place, own in self._places.items():
            try:
                if own is not None:
                    claim(own)
                _write(path := place / f"{result.trial_id}.json", text)
            except OSError as error:
                if own is None:
                    self.fault = f"cannot write to {place}: {error.strerror or error}"
            else:
                self.files[result.trial_id] = path
                return True
        return False


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(folder.glob("*.json"))
    except OSError:
        return []


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(4).hex()}.draft")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        raise
