"""The part of `[simulator]` that says what an output means, which the server has to know too."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from obverse.parsing.expressions import Expression
from obverse.spec.variables import Params, same_value


@dataclass(frozen=True)
class Formulas:
    """See `Formulas` in the wire contract."""

    outputs: dict[str, str] = field(default_factory=dict)
    """Each listed output, with its `expr` as it is written. That is empty for one that is read."""
    cases: dict[str, Params] = field(default_factory=dict)
    expr_only_values: list[str] = field(default_factory=list)

    def differences(self, new: "Formulas") -> dict[str, str]:
        """For each key that differs, such as `simulator.cases.hot`, a line for people."""
        changes = *self._other_cases(new), *self._other_outputs(new)
        return {f"simulator.{key}": f"simulator.{key}: {words}" for key, words in changes}

    def behind(self, outputs: Iterable[str]) -> "Formulas":
        """Without the formulas that none of those outputs is computed from."""
        texts, found = list(outputs), {}
        while texts:
            text = texts.pop()
            for name, expr in self.outputs.items():
                if name not in found and mentions(text, name):
                    found[name] = expr
                    texts.append(expr)
        return replace(self, outputs=found)

    def _other_outputs(self, new: "Formulas") -> Iterator[tuple[str, str]]:
        for name in {**self.outputs, **new.outputs}:
            was, now = self.outputs.get(name, ""), new.outputs.get(name, "")
            if not same_arithmetic(was, now):
                words = f"computed anew, as {now}" if now else f"no longer computed as {was}"
                yield f"outputs.{name}", words

    def _other_cases(self, new: "Formulas") -> Iterator[tuple[str, str]]:
        for case in {**self.cases, **new.cases}:
            was, now = self.cases.get(case), new.cases.get(case)
            if was is None:
                yield f"cases.{case}", f"added, as {_shown(now or {})}"
            elif now is None:
                yield f"cases.{case}", f"removed; it was {_shown(was)}"
            elif was.keys() != now.keys() or not all(same_value(was[n], now[n]) for n in now):
                yield f"cases.{case}", f"{_shown(was)} -> {_shown(now)}"


def mentions(text: str, name: str) -> bool:
    """As a whole word, which `CASE.NAME` has too."""
    return bool(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text))


def same_arithmetic(one: str, other: str) -> bool:
    """Whether two expressions differ in their spaces and brackets at most."""
    try:
        return one == other or Expression(one, ()).steps == Expression(other, ()).steps
    except ValueError:
        return False


def _shown(values: Params) -> str:
    return f"{{ {', '.join(f'{name} = {value!r:.80}' for name, value in values.items())} }}"
