"""What the benchmarks leave behind, and print at the end."""

import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.chaos.rig import Rig, undisturbed


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder that is kept if the run goes wrong."""
    folder = Path(tempfile.mkdtemp(prefix="obverse-chaos-"))
    try:
        yield folder
    except BaseException:
        print(f"the logs and the ledger are in {folder}", file=sys.stderr)
        raise
    shutil.rmtree(folder)


def judge(rig: Rig) -> None:
    """Prints how the run went, and exits with an error if it broke any promise."""
    expected = undisturbed(rig.specs, rig.folder / "undisturbed.db")
    problems = rig.problems(expected)
    verdicts = Counter(entry.verdict for entry in rig.ledger.entries)
    accepted = {(e.study, e.trial) for e in rig.ledger.entries if e.verdict == "accepted"}
    stored = sum(len(outcome.trials) for outcome in rig.outcomes)
    figures = {
        "studies": len(rig.specs),
        "studies compared with an undisturbed run": len(expected.keys() - rig.corrected.keys()),
        "corrected studies compared with a recomputation": len(rig.corrected),
        "trials stored": stored,
        "receipts that said accepted": verdicts["accepted"],
        "receipts that said repeated": verdicts["repeated"],
        "results whose first receipt was lost": stored - len(accepted),
        "leases that ran out": sum(outcome.status.expired_leases for outcome in rig.outcomes),
        "broken promises": len(problems),
    }
    for what, amount in figures.items():
        print(f"{amount:8,}  {what}")
    if problems:
        sys.exit("\n".join(problems))
