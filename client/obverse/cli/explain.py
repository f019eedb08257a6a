"""`obverse explain`."""

import shutil
import textwrap
from typing import TYPE_CHECKING

from obverse.cli.connection import AsJson, StudyName, connected
from obverse.cli.words import printable
from obverse.exchange import as_json

if TYPE_CHECKING:
    from obverse.client import Client

_WIDEST = 100


@connected("read")
def explain(client: "Client", name: StudyName, json: AsJson = False) -> None:
    """Say which variables matter, what holds the best design back, and what to try."""
    found = client.study(name).explain()
    if json:
        as_json.show(
            {
                "outputs": {output: each._asdict() for output, each in found.outputs.items()},
                "bounds": [bound._asdict() for bound in found.bounds],
                "limits": [limit._asdict() for limit in found.limits],
                "text": found.text,
            }
        )
    else:
        print("\n".join(map(_wrapped, printable(found.text).splitlines())))


def _wrapped(line: str) -> str:
    """A command between backquotes stays on one line, to be copied."""
    parts = line.split("`")
    parts[1::2] = [command.replace(" ", "\0") for command in parts[1::2]]
    width = min(shutil.get_terminal_size().columns, _WIDEST)
    indent = "  " * line.startswith("- ")
    return textwrap.fill(
        "`".join(parts),
        width,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    ).replace("\0", " ")
