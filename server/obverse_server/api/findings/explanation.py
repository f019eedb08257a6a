"""Puts the findings of one study together."""

from collections.abc import Awaitable, Callable
from typing import Any

import numpy as np

from obverse.v1 import optimizer_pb2 as pb
from obverse_server.analysis.failures import Gathering, gathering
from obverse_server.api.findings.advice import advice
from obverse_server.api.findings.evidence import Evidence
from obverse_server.api.findings.holding import Hold, holds
from obverse_server.api.findings.influence import Influence, Influences
from obverse_server.api.findings.note import Note

_MOST_MODELLED = 24


async def explain(
    evidence: Evidence, compute: Callable[..., Awaitable[Any]]
) -> pb.ExplainStudyResponse:
    """`compute` runs one piece of the work elsewhere. Other studies' pieces can come between."""
    held: list[Hold] = await compute(holds, evidence)
    models: Influences = await compute(Influences, evidence)
    first = [*evidence.spec.objectives, *(h.name for h in held if h.name in evidence.outputs)]
    chosen = list(dict.fromkeys([*first, *evidence.outputs]))[:_MOST_MODELLED]
    found = {name: await compute(models.of, name) for name in evidence.outputs if name in chosen}
    reply: pb.ExplainStudyResponse = await compute(_reply, evidence, found, held)
    return reply


def _reply(
    evidence: Evidence, found: dict[str, Influence], held: list[Hold]
) -> pb.ExplainStudyResponse:
    note = Note(evidence, found, held, _gathering(evidence))
    reply = pb.ExplainStudyResponse(remarks=note.remarks(), advice=advice(note))
    reply.text = note.text(reply.advice[:])
    for name in evidence.outputs:
        quality, importance, region = found.get(name, Influence())
        output = reply.outputs.add(name=name, quality=quality, importance=importance)
        for variable, (low, high) in region.items():
            output.region.add(variable=variable, min=low, max=high)
    for hold in held:
        if hold.is_bound:
            reply.bounds.add(variable=hold.name, side=hold.side, price=hold.price)
        else:
            reply.limits.add(constraint=hold.name, side=hold.side, price=hold.price)
    return reply


def _gathering(evidence: Evidence) -> Gathering | None:
    failed = evidence.failed[inside := ~evidence.outside]
    choices = np.array([v.choices is not None for v in evidence.spec.variables.values()])
    return gathering(evidence.codes[inside], failed, choices) if failed.any() else None
