"""The models that have been introduced to a study."""

import json
from dataclasses import asdict, dataclass, field

from obverse.simulator.fingerprint import cases_among
from obverse_server.storage.records import TrialRecord
from obverse_server.study.history import History

_REMEMBERED, _WITH_PARTS = 1_000, 5
_SHOWN = 12


@dataclass
class Model:
    id: str
    parts: dict[str, str] = field(default_factory=dict)
    left: bool = False
    """Its results were discarded for another model's, so no worker may go on with it."""
    verdict: str = ""
    message: str = ""
    """What the worker that introduced it was told, in case that reply was lost."""
    id_without_formulas: str = ""
    cases_digest: str | None = None
    """None if it has not told its cases."""
    family: int = 0
    """It shares this with the models whose results it was found, or taken, to repeat.

    A model that cannot be held to the earlier results starts one, named by the study's revision.
    """
    admitted: bool = True
    """If not, it is new when it is next introduced. A worker that has it may still be at work."""

    def __post_init__(self) -> None:
        if self.cases_digest is None:
            self.cases_digest = cases_among(self.parts)

    @property
    def deck(self) -> str:
        """An id of all of it but its formulas and cases, as far as it has told them apart."""
        return self.id_without_formulas or self.id


class Models:
    def __init__(self, history: History) -> None:
        self._history = history
        stored = json.loads(history.part("models") or "[]")
        self._models = {each["id"]: Model(**each) for each in stored}

    def to_bytes(self) -> bytes:
        return json.dumps([asdict(model) for model in self._models.values()]).encode()

    def get(self, model: str) -> Model | None:
        found = self._models.get(model)
        return found if found and found.admitted else None

    def seen(self, model: str) -> Model | None:
        """Admitted or not."""
        return self._models.get(model)

    def left(self, model: str) -> bool:
        return model in self._models and self._models[model].left

    def family(self, trial: TrialRecord) -> int:
        """A result of no known model, such as an import, is of the latest family with its cases."""
        if trial.model in self._models:
            return self._models[trial.model].family
        cases = [each and each.cases for each in self._history.computed.cases.in_force]
        begun = (m.family for m in self.current if 0 < m.family <= trial.leased)
        return max(
            (each for each in begun if cases[each - 1] == cases[trial.leased - 1]), default=0
        )

    def unite(self) -> None:
        """For when the user says that all results hold."""
        for model in self._models.values():
            model.family = 0

    @property
    def current(self) -> list[Model]:
        """Oldest first."""
        return [model for model in self._models.values() if model.admitted and not model.left]

    @property
    def cases_digests(self) -> list[str]:
        return sorted({m.cases_digest for m in self.current if m.cases_digest is not None})

    def vouch_for(self, model: Model, trial: TrialRecord) -> bool:
        """Whether its deck is known to repeat that result."""
        family = self.family(trial)
        return any(each.deck == model.deck and each.family == family for each in self.current)

    def differences(self, model: Model) -> list[str]:
        """The parts in which `model` differs from the latest other one that is current."""
        others = [other.parts for other in self.current if other.id != model.id]
        if not (others and others[-1] and model.parts):
            return []
        names = {*others[-1], *model.parts}
        return sorted(name for name in names if others[-1].get(name) != model.parts.get(name))

    def admit(self, model: Model) -> None:
        """Makes it the latest."""
        self._models.pop(model.id, None)
        self._models[model.id] = model
        for old in [each for each in self._models.values() if each.admitted][:-_WITH_PARTS]:
            old.parts, old.message = {}, ""
        while len(self._models) > _REMEMBERED:
            del self._models[next(iter(self._models))]

    def note(self, model: Model) -> None:
        """Remembers only the cases of one whose worker goes on, though it is not admitted."""
        self.admit(Model(model.id, cases_digest=model.cases_digest, admitted=False))

    def leave(self, models: set[str]) -> None:
        """Results with no model have none to leave behind."""
        for model in sorted(models - {""}):
            left = self._models.setdefault(model, Model(model))
            left.left = left.admitted = True

    def forget_left(self, models: set[str]) -> None:
        """A worker that has one of them is then checked, like one with any new model."""
        for model in [each for each in self._models.values() if each.left and each.id in models]:
            self.note(model)

    def keep_only_left(self) -> None:
        """For when no result vouches for the current ones."""
        for model in self.current:
            self.note(model)


def short(model: str) -> str:
    """As people see it: a digest by its start, and a label whole."""
    digest = len(model) > _SHOWN and all(letter in "0123456789abcdef" for letter in model)
    return model[:_SHOWN] if digest else model
