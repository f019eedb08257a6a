"""Where a table ends, and which of the lines up to there are its rows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from obverse.simulator.outputs.printout import Line
from obverse.simulator.outputs.shapes import Kind

Item = TypeVar("Item")

_MOST_HELD = 1_000
_LOOK_AHEAD = 30
_BETWEEN_PAGES = {Kind.BLANK, Kind.PAGE, Kind.TITLE, Kind.HEADER, Kind.RULE, Kind.NOTE}


class Query(NamedTuple):
    """Why a line may or may not be a row. It is a failure if that would change the answer."""

    line: Line
    cause: str


class Entry(NamedTuple, Generic[Item]):
    line: Line
    item: Item
    query: Query | None = None


@dataclass
class Sorter:
    """Picks the rows out of judged lines.

    A `bounded` table has an end that is known, so it goes on past blank lines, and starts again
    under a repeat of its header. `totals` is what a totals row counts as.
    """

    bounded: bool
    totals: Kind = Kind.TEXT
    trusting: bool = False
    """Whether the user has said where it ends, so that what looks much like a row is one."""
    resumes: Line | None = None
    """Afterwards: a row under a repeat of the header, past the blank line that ended the table."""

    def rows(self, lines: Iterable[tuple[Line, Item, Kind]]) -> Iterator[Entry[Item]]:
        lines = iter(lines)
        held: list[Entry[Item]] = []
        ended: Query | None = None
        before = Kind.ROW
        for line, item, kind in lines:
            if kind is Kind.ROW and before is Kind.ROW and not ended:
                yield Entry(line, item)
                continue
            if kind in (Kind.BLANK, Kind.PAGE) and not self.bounded and not line.text.strip():
                if not (turned := self._turn_page(lines, Kind.PAGE in (kind, before))):
                    break
                line, item, kind = turned
            if kind is Kind.TOTAL and self.totals is Kind.ROW:
                kind = Kind.ROW
            if kind is Kind.ROW or (kind is Kind.LIKELY and self.trusting and not ended):
                yield from (entry._replace(query=None) for entry in held)
                yield Entry(line, item, ended)
                held.clear()
            elif ended:
                ended = None if kind is Kind.HEADER and self.bounded else ended
            elif kind is Kind.LIKELY and len(held) < _MOST_HELD:
                held.append(Entry(line, item, Query(line, "is not like the rows above it")))
            elif kind not in _BETWEEN_PAGES or (kind is Kind.RULE and before not in _BETWEEN_PAGES):
                yield from held
                held.clear()
                if kind in (Kind.LIKELY, Kind.UNSURE):
                    yield Entry(line, item, Query(line, "is not like the rows above it"))
                else:
                    if kind is Kind.TOTAL and self.totals is Kind.UNSURE:
                        yield Entry(line, item, Query(line, "holds totals, and may not be meant"))
                    ended = Query(line, "interrupts the table, and rows go on below it")
            before = kind
        yield from held

    def _turn_page(
        self, lines: Iterator[tuple[Line, Item, Kind]], paged: bool
    ) -> tuple[Line, Item, Kind] | None:
        """The first row of the next page, if only a page break stands between."""
        strange, headed = 0, False
        for line, item, kind in lines:
            if kind in (Kind.ROW, Kind.LIKELY) and paged and not strange:
                return line, item, kind
            if kind is Kind.ROW:
                self.resumes = line if headed and (paged or not strange) else None
                return None
            paged, headed = paged or kind is Kind.PAGE, headed or kind is Kind.HEADER
            if (strange := strange + (kind not in _BETWEEN_PAGES)) > _LOOK_AHEAD:
                break
        return None
