"""A table among headers, footers, totals and page breaks gives the right value or a failure."""

import math
import random

import pytest

from obverse.simulator.outputs.printout import UnreadableError

REDUCTIONS = {
    "sum": math.fsum,
    "max": max,
    "min": min,
    "max_abs": lambda values: max(map(abs, values)),
    "mean": lambda values: math.fsum(values) / len(values),
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
}
FOOTERS = [
    "Loop time of {r} on {n} procs for {n} steps",
    "Elapsed {r}",
    "CPU time: {r} s",
    "{n} equations were solved in {r} s",
    "Largest entry is {r} at row {n}",
    "Run of {n} March 2024",
    "End of table",
    "# {n} {r} {r}",
    "Memory {n} MB {r} {r}",
]
PAGE_HEADERS = [
    "1   HOOK STUDY     MAY  {n}, 2024  FEM  2/03/19   PAGE  {n}",
    "Page {n}",
    "Page {n} of {n}",
    "\fHook study {r}  page {n}",
    "\f",
]


class Report:
    def __init__(self, rng):
        self.rng = rng
        self.width = rng.randint(2, 5)
        self.column = rng.randint(2, self.width)
        self.form = rng.choice([".4E", ".3f", ".6g", ".0f"])
        self.delimiter = rng.choice(["aligned", "aligned", " ", "\t", ","])
        self.labelled = rng.random() < 0.25
        self.head = [self.line(["id", *(f"c{n}" for n in range(2, self.width + 1))])]
        self.head += ["-" * 30] * rng.randint(0, 1)
        self.titled_pages = rng.random() < 0.5
        self.lines, self.values = [self.filled(rng.choice(FOOTERS)), ""], []
        for step in range(rng.randint(1, 3)):
            self.table(f" RESULTS of step {step}")

    def line(self, cells):
        aligned = "".join(f"{cell:>14}" for cell in cells)
        return aligned if self.delimiter == "aligned" else self.delimiter.join(cells)

    def number(self):
        return format(self.rng.uniform(-1, 1) * 10 ** self.rng.randint(0, 4), self.form)

    def filled(self, text):
        return text.format(n=self.rng.randint(1, 28), r=self.number().lstrip("-"))

    def table(self, title):
        rng = self.rng
        self.lines += [title, *self.head]
        for count in range(rng.randint(1, 8)):
            if count and rng.random() < 0.15:
                self.page_break(title)
            label = rng.choice(["wing", "tail", "rib_a"]) if self.labelled else str(count + 1)
            row = [label, *(self.number() for _ in range(self.width - 1))]
            self.lines.append(self.line(row))
            self.values.append(float(row[self.column - 1]))
        if rng.random() < 0.4:
            label = rng.choice(["Total", "TOTAL:", "Sum", "Mean", "Maximum"])
            self.lines += ["=" * 30] * rng.randint(0, 1)
            self.lines.append(self.line([label, *(self.number() for _ in range(self.width - 1))]))
        self.lines += [self.filled(text) for text in rng.sample(FOOTERS, rng.randint(0, 2))]
        self.lines += [""] * rng.randint(0, 2)

    def page_break(self, title):
        blank = [""] * self.rng.randint(0, 2)
        self.lines += [*blank, self.filled(self.rng.choice(PAGE_HEADERS)), *blank]
        self.lines += [title, *self.head] if self.titled_pages else self.rng.choice([self.head, []])

    def outputs(self):
        yield f'csv = "c{self.column}"'
        place = f'after = "RESULTS", line = {len(self.head) + 1}, match = "all"'
        if self.delimiter != ",":
            yield f"{place}, column = {self.column}"
        if self.delimiter == "aligned":
            yield f"{place}, chars = [{14 * self.column - 13}, {14 * self.column}]"


def test_the_right_value_or_a_failure(printed):
    tried = read = 0
    for seed in range(600):
        rng = random.Random(seed)
        report = Report(rng)
        text = "\n".join(report.lines) + "\n"
        for output in report.outputs():
            how = rng.choice(list(REDUCTIONS))
            tried += 1
            try:
                value = printed.read(text, f'{output}, reduce = "{how}"').value
            except UnreadableError:
                continue
            assert value == pytest.approx(REDUCTIONS[how](report.values)), (output, how, text)
            read += 1
    assert read > 0.7 * tried
