"""The models that have been introduced to a study."""

import json
from dataclasses import asdict, dataclass, field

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
    gave_formulas: bool = False
    """Its worker then compares them with the study's after each revision, by itself."""


class Models:
    def __init__(self, history: History) -> None:
        stored = json.loads(history.part("models") or "[]")
        self._models = {each["id"]: Model(**each) for each in stored}

    def to_bytes(self) -> bytes:
        return json.dumps([asdict(model) for model in self._models.values()]).encode()

    def get(self, model: str) -> Model | None:
        return self._models.get(model)

    def left(self, model: str) -> bool:
        return model in self._models and self._models[model].left

    @property
    def current(self) -> list[Model]:
        """Oldest first."""
        return [model for model in self._models.values() if not model.left]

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
        for old in list(self._models.values())[:-_WITH_PARTS]:
            old.parts, old.message = {}, ""
        while len(self._models) > _REMEMBERED:
            del self._models[next(iter(self._models))]

    def leave(self, models: set[str]) -> None:
        """Results with no model have none to leave behind."""
        for model in sorted(models - {""}):
            self._models.setdefault(model, Model(model)).left = True

    def forget_left(self, models: set[str]) -> None:
        """A worker that has one of them is then checked, like one with any new model."""
        self._models = {id: m for id, m in self._models.items() if not (m.left and id in models)}

    def keep_only_left(self) -> None:
        """For when no result vouches for the current ones."""
        self._models = {id: model for id, model in self._models.items() if model.left}


def short(model: str) -> str:
    """As people see it: a digest by its start, and a label whole."""
    digest = len(model) > _SHOWN and all(letter in "0123456789abcdef" for letter in model)
    return model[:_SHOWN] if digest else model
