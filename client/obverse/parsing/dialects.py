"""Tables whose header is not one line, rewritten so that it is. Every line keeps its number."""

import re
from collections.abc import Iterator
from itertools import chain, islice

_PREAMBLE = 1_000
_GRACE = re.compile(r"@(?:\s|TYPE)")
_LABEL = re.compile(r'@\s*+(?:s([0-9]{1,4})\s++legend|([xy])axis\s++label)\s++"([^"]*+)"')


def plain(lines: Iterator[str]) -> Iterator[str]:
    head = list(islice(lines, 1))
    if head and head[0].startswith("$DATA"):
        return _hspice(chain(head, lines))
    while head and len(head) < _PREAMBLE and head[-1].startswith(("#", "@", "\n")):
        if (line := next(lines, None)) is None:
            break
        head.append(line)
    return chain(_grace(head), lines)


def _grace(head: list[str]) -> list[str]:
    """An .xvg file, as GROMACS writes it, names each column in a legend line of its own."""
    commands = [at for at, line in enumerate(head) if _GRACE.match(line)]
    labels = {found[1] or found[2]: found[3] for line in head if (found := _LABEL.match(line))}
    if not labels:
        return head
    count = max((int(key) + 1 for key in labels if key.isdigit()), default=0)
    series = [labels.get(str(n), f"s{n}") for n in range(count)] or [labels.get("y", "y")]
    header = " ".join(f'"{name}"' for name in (labels.get("x", "x"), *series))
    return ["\n"] * commands[-1] + [header + "\n"] + head[commands[-1] + 1 :] if commands else head


def _hspice(lines: Iterator[str]) -> Iterator[str]:
    """HSPICE wraps its measures' names, which end with alter#, and then each row of values."""
    head = list(islice(lines, _PREAMBLE))
    first = next((at for at, line in enumerate(head) if line[:1] not in "$.*"), 0)
    last = next((at for at, line in enumerate(head) if line.rstrip().endswith("alter#")), -1)
    if last < first:
        yield from chain(head, lines)
        return
    width = sum(len(line.split()) for line in head[first : last + 1])
    yield from ["\n"] * first
    words: list[str] = []
    held = 0
    for line in chain(head[first:], lines):
        words += line.split()
        held += 1
        if len(words) >= width or not words:
            yield " ".join(words) + "\n"
            yield from ["\n"] * (held - 1)
            words, held = [], 0
    if words:
        yield " ".join(words) + "\n"
