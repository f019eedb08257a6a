"""Comparing simulated curves with measured ones, point by point."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from obverse import limits
from obverse.parsing import numerals
from obverse.residuals import Residuals
from obverse.simulator.outputs import json_paths, reduction
from obverse.simulator.outputs.headings import HeadedTable
from obverse.simulator.outputs.keys import OutputSpec
from obverse.simulator.outputs.measured import read_measured
from obverse.simulator.outputs.positions import PositionReader
from obverse.simulator.outputs.printout import Line, Printout, RunFolder, UnreadableError
from obverse.simulator.outputs.reading import Doubt, Reading, RowsUsed
from obverse.simulator.outputs.rows import Entry

_Item = TypeVar("_Item")


class _Point(NamedTuple):
    x: float
    y: float
    line: Line


class CurveReader:
    """Reads an output that is one curve or several. Raises ValueError for a bad measured file."""

    def __init__(
        self,
        name: str,
        spec: OutputSpec,
        style: numerals.Style,
        home: Path,
        encoding: str | None = None,
        case: str = "",
    ) -> None:
        specs = spec.curves or (spec,)
        self._comparisons = [_Comparison(each, style, home, encoding) for each in specs]
        self.files = {each.file for each in specs}
        """The files of a run that are read."""
        self.measured = [home / each.measured.file for each in specs if each.measured]
        curves = [comparison.measured.curve for comparison in self._comparisons]
        self.count = sum(len(curve.x) for curve in curves)
        limits.check(f"the measured points of {name}", self.count, limits.RESIDUALS)
        names = [curve.name for curve in curves]
        self._curves = [
            replace(curve, name=_title(case, curve.name, at if names.count(curve.name) > 1 else 0))
            for at, curve in enumerate(curves, 1)
        ]

    def read(self, folder: RunFolder) -> Reading:
        parts = [comparison.read(folder) for comparison in self._comparisons]
        values = [value for part, _ in parts for value in part]
        residuals = Residuals(values, self._curves)
        if not math.isfinite(total := residuals.sum_of_squares):
            raise UnreadableError("the sum of squares overflows")
        readings = [reading for _, reading in parts]
        source = "\nand ".join(reading.source for reading in readings)
        warnings = tuple(doubt for reading in readings for doubt in reading.warnings)
        return Reading(total, source, warnings, None if parts[1:] else readings[0].rows, residuals)


def _title(case: str, name: str, number: int) -> str:
    title = (f"{case}.{name}" if case else name)[: limits.NAME - 10]
    return f"{title} ({number})" if number else title


class _Comparison:
    def __init__(
        self, spec: OutputSpec, style: numerals.Style, home: Path, encoding: str | None
    ) -> None:
        assert spec.measured is not None
        self._spec, self._style, self._file = spec, spec.numbers or style, spec.measured.file
        self.measured = read_measured(spec, home, encoding)
        self._places = sorted(set(self.measured.curve.x))

    def read(self, folder: RunFolder) -> tuple[list[float], Reading]:
        printout, curve = folder.open(self._spec.file), self.measured.curve
        points, units = self._points(printout)
        quote = printout.quote if self._spec.form != "json" else lambda line: line.text
        sampler = _Sampler(self._places)
        for point in points:
            if not sampler.add(point):
                cause = f"{curve.against} turns back in {printout.name}, so the curve has several"
                advice = "end it before that line with `until`, or compare it against time"
                quotes = quote(sampler.last.line), quote(point.line)
                raise UnreadableError(f"{cause} values at one place", *quotes, advice)
        if not sampler.count:
            raise UnreadableError(f"the curve in {printout.name} has no points")
        rows = RowsUsed(sampler.count, quote(sampler.first.line), quote(sampler.last.line))
        if not sampler.finish():
            raise self._uncovered(printout, sampler, rows)
        simulated = dict(zip(self._places, sampler.values, strict=True))
        sigmas = curve.sigma or [1.0] * len(curve.x)
        triples = zip(curve.x, curve.measured, sigmas, strict=True)
        values = [(simulated[x] - measured) / sigma for x, measured, sigma in triples]
        return values, Reading(0.0, self._source(printout, values), self._doubts(units), rows)

    def _points(self, printout: Printout) -> tuple[Iterator[_Point], Sequence[str]]:
        """The simulated curve, and the units that its file states."""
        if self._spec.form == "csv":
            table = HeadedTable(printout, self._spec, self._style)
            return _of_rows(printout, table.rows(), table.against, table.number), table.units
        if self._spec.form == "json":
            return _of_json(printout, self._spec), ()
        reader = PositionReader(self._spec, self._style)
        return _of_rows(printout, reader.rows(printout), reader.against, reader.number), ()

    def _uncovered(self, printout: Printout, got: "_Sampler", rows: RowsUsed) -> UnreadableError:
        low, high = sorted((got.first.x, got.last.x))
        cause = (
            f"the curve does not cover the measured range: {self.measured.curve.against} runs from"
            f" {low:.10g} to {high:.10g} in {printout.name}, and from {self._places[0]:.10g} to"
            f" {self._places[-1]:.10g} in {self._file}"
        )
        paged = self._spec.form == "after" and "match" not in self._spec.given
        advice = ['if it is printed in several parts, give match = "all"'] if paged else []
        return UnreadableError(cause, f"first: {rows.first}", f"last: {rows.last}", *advice)

    def _source(self, printout: Printout, residuals: list[float]) -> str:
        curve, gaps = self.measured.curve, self.measured.gaps
        rms = math.hypot(*residuals) / math.sqrt(len(residuals))
        return (
            f"{printout.name}, {curve.name} against {curve.against} at {len(curve.x):,} points of"
            f" {self._file}: rms {rms:.4g}{' sigma' if curve.sigma else ''}"
            + (f"; measured rows with no value: {gaps:,}" if gaps else "")
        )

    def _doubts(self, units: Sequence[str]) -> tuple[Doubt, ...]:
        curve = self.measured.curve
        return tuple(
            Doubt(
                f"{name} has two units, and they are not converted",
                f"{ours} in {self._spec.file}, {theirs} in {self._file}",
            )
            for name, ours, theirs in zip(
                (curve.name, curve.against), units, self.measured.units, strict=False
            )
            if ours and theirs and ours != theirs
        )


def _of_rows(
    printout: Printout,
    rows: Iterable[Entry[_Item]],
    against: Callable[[_Item], float],
    number: Callable[[_Item], float | None],
) -> Iterator[_Point]:
    for line, item, query in rows:
        if query:
            raise reduction.undecided(query, printout)
        try:
            if (y := number(item)) is not None:
                yield _Point(against(item), y, line)
        except ValueError as error:
            raise reduction.unreadable(error, line, None, printout) from None


def _of_json(printout: Printout, spec: OutputSpec) -> Iterator[_Point]:
    """Two lists of one length, or one point in each of several documents."""
    paths = str(spec.against), spec.json_path or ""
    for document in json_paths.documents(printout, spec.match):
        found = (json_paths.follow(document, path, printout.name) for path in paths)
        xs, ys = (node if isinstance(node, list) else [node] for node in found)
        if len(xs) != len(ys):
            cause = (
                f"{paths[0]} has {len(xs):,} items in {printout.name}, and {paths[1]} {len(ys):,}"
            )
            raise UnreadableError(cause)
        for at, (x, y) in enumerate(zip(xs, ys, strict=True)):
            place = f"{printout.name}, at {paths[1]}[{at}]"
            try:
                yield _Point(json_paths.number(x), json_paths.number(y), Line(0, place))
            except ValueError as error:
                raise UnreadableError(str(error), place) from None


class _Sampler:
    """Interpolates linearly at sorted `places` as a curve's points go by, rising or falling.

    Where a solver prints one place twice, as at an event, the later value holds there.
    """

    def __init__(self, places: Sequence[float]) -> None:
        self._places = places
        self.values = [math.nan] * len(places)
        self.count = 0
        self.first = self.last = _Point(math.nan, math.nan, Line(0, ""))
        self._first_step = self._last_step = 0.0

    def add(self, point: _Point) -> bool:
        """False if the curve turns back."""
        if not self.count:
            self.first = self.last = point
        (x0, y0, _), (x1, y1, _) = self.last, point
        if step := x1 - x0:
            if self._last_step and (step > 0) != (self._last_step > 0):
                return False
            self._first_step, self._last_step = self._first_step or step, step
        low, high = (x0, x1) if step > 0 else (x1, x0)
        for at in range(bisect_left(self._places, low), bisect_right(self._places, high)):
            share = (self._places[at] - x0) / step if step else 1.0
            self.values[at] = y1 if share == 1 else y0 + share * (y1 - y0)
        self.count, self.last = self.count + 1, point
        return True

    def finish(self) -> bool:
        """Whether every place has its value. An end may fall short by the rounding of a print."""
        for end, step in ((self.first, self._first_step), (self.last, self._last_step)):
            slack = min(max(abs(end.x) * 1e-6, abs(step) * 1e-9), abs(step) * 1e-2)
            near = (
                bisect_left(self._places, end.x - slack),
                bisect_right(self._places, end.x + slack),
            )
            for at in range(*near):
                if math.isnan(self.values[at]):
                    self.values[at] = end.y
        return not any(map(math.isnan, self.values))
