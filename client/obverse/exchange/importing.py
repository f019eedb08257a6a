"""Checking every row of a file, and only then sending any."""

import hashlib
import json
import pickle
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from obverse.errors import InvalidInputError
from obverse.exchange.design_table import Dialect
from obverse.exchange.from_csv import CsvResults
from obverse.exchange.from_json import JsonResults, is_json
from obverse.exchange.results import Earlier, OutsideError, Reading
from obverse.rpc import intake
from obverse.spec import StudySpec
from obverse.study import Study

MOST_FAULTS = 10
_SENT_AT_ONCE = 1_000


@dataclass
class Tally:
    """What became of a file's rows."""

    imported: int = 0
    failed: int = 0
    """Of those imported."""
    repeated: int = 0
    unfinished: int = 0
    outside: int = 0
    notes: list[str] = field(default_factory=list)
    discarded: int = 0
    """Of those imported."""


class Batch:
    """The results in a file. They wait on disk, so that a file of any length fits."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool, self._digest, self.tally = spool, hashlib.sha256(), Tally()
        self._kept = 0

    def read(self, rows: Iterable[Reading], label: str, skip_outside: bool) -> None:
        faults, wrong = [], 0
        for line, read in rows:
            try:
                self._keep(read())
            except ValueError as error:
                outside = isinstance(error, OutsideError)
                self.tally.outside += outside
                if outside and skip_outside:
                    if self.tally.outside <= MOST_FAULTS:
                        self.tally.notes.append(f"skipped {label}, line {line}: {error}")
                elif (wrong := wrong + 1) <= MOST_FAULTS:
                    faults.append(f"{label}, line {line}: {error}")
        if wrong:
            ending = (
                f"Nothing was imported: {wrong:,} {'row is' if wrong == 1 else 'rows are'} wrong."
            )
            if self.tally.outside and not skip_outside:
                ending += " --skip-outside leaves out those that the study cannot take."
            raise InvalidInputError("\n".join([*faults, ending]))

    def _keep(self, result: Earlier | None) -> None:
        if result is None:
            self.tally.unfinished += 1
            return
        pickle.dump(result, self._spool)
        # What most results lack stays out, so that a file has the key that it always had.
        fields = result if any(result[4:]) else result[:4]
        self._digest.update(f"{json.dumps(fields, sort_keys=True, default=vars)}\n".encode())
        self._kept += 1

    def send(self, study: Study) -> Tally:
        """The key is a hash of the results, so that even a noisy study takes them only once."""
        self._spool.seek(0)
        for part, first in enumerate(range(0, self._kept, _SENT_AT_ONCE)):
            count = min(self._kept - first, _SENT_AT_ONCE)
            results: list[Earlier] = [pickle.load(self._spool) for _ in range(count)]
            told = [intake.Earlier(r.params, r.told, r.model, r.discarded) for r in results]
            key = f"{self._digest.hexdigest()}-{part}"
            receipts = intake.import_results(study.calls, told, key)
            for result, receipt in zip(results, receipts, strict=True):
                if receipt.verdict == "refused":
                    raise InvalidInputError(f"the server refused a result: {receipt.error}")
                accepted = receipt.verdict == "accepted"
                self.tally.imported += accepted
                self.tally.failed += accepted and result.reason is not None and not result.discarded
                self.tally.discarded += accepted and result.discarded
                self.tally.repeated += not accepted
        return self.tally


@contextmanager
def checked(
    path: Path, spec: StudySpec, dialect: Dialect, *, skip_outside: bool = False
) -> Iterator[Batch]:
    """The results in a file, or in stdin for "-". An InvalidInputError if any row is wrong."""
    with tempfile.TemporaryFile() as spool:
        batch = Batch(spool)
        with source(path) as (file, label):
            batch.read(_rows(file, label, spec, dialect, batch.tally), label, skip_outside)
        yield batch


@contextmanager
def source(path: Path) -> Iterator[tuple[Path, str]]:
    """A file with what `path` holds, or stdin for "-", and what messages should call it."""
    label = "stdin" if path == Path("-") else str(path)
    try:
        with _rereadable(path) as file:
            yield file, label
    except OSError as error:
        raise InvalidInputError(f"{label}: {error.strerror}") from None


def _rows(
    path: Path, label: str, spec: StudySpec, dialect: Dialect, tally: Tally
) -> Iterable[Reading]:
    if is_json(path) or path.suffix.lower() == ".json":
        if dialect != Dialect():
            raise InvalidInputError(
                f"{label}: --column, --decimal, --encoding and --sheet are for tables"
            )
        return JsonResults(path, label, spec)
    rows = CsvResults(path, label, spec, dialect)
    tally.notes += rows.notes
    if rows.unused:
        tally.notes.append(f"columns not imported: {', '.join(rows.unused)}")
    return rows


@contextmanager
def _rereadable(path: Path) -> Iterator[Path]:
    """A pipe can be read only once, and a table is read several times."""
    if path != Path("-") and not path.is_fifo():
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "results")
        with (
            sys.stdin.buffer if path == Path("-") else path.open("rb") as pipe,
            copy.open("wb") as file,
        ):
            shutil.copyfileobj(pipe, file)
        yield copy
