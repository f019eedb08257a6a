"""The server's figures, for Prometheus."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from starlette.requests import Request
from starlette.responses import Response

from obverse import limits
from obverse.errors import UnavailableError
from obverse_server.storage.store import Store
from obverse_server.study.reader_pool import DAMAGE
from obverse_server.study.registry import Registry

_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


class Metrics:
    """Each server has a registry of its own, so that several can share a process."""

    def __init__(self, studies: Registry) -> None:
        self._studies = studies
        self._registry = registry = CollectorRegistry()
        self._calls = Counter(
            "obverse_calls", "Calls answered.", ["method", "code"], registry=registry
        )
        self._latency = Histogram(
            "obverse_call_duration_seconds",
            "How long calls took, with any time that an Ask chose to wait.",
            ["method"],
            buckets=_SECONDS,
            registry=registry,
        )
        active = Gauge("obverse_active", "1 if active, 0 if standing by.", registry=registry)
        active.set_function(lambda: studies.serving)
        ProcessCollector(registry=registry)

    def observe(self, method: str, code: str, seconds: float) -> None:
        self._calls.labels(method, code).inc()
        self._latency.labels(method).observe(seconds)

    async def scrape(self, request: Request) -> Response:
        text = await asyncio.to_thread(generate_latest, self._registry)
        if self._studies.serving:  # Or a sum over servers would count each study twice.
            with suppress(UnavailableError):
                text += await self._studies.readers.read(lambda s: generate_latest(_Studies(s)))
        return Response(text, media_type=_TEXT_FORMAT)


@dataclass
class _Studies:
    store: Store

    def collect(self) -> Iterator[Metric]:
        trials = GaugeMetricFamily("obverse_trials", "Trials by state.", labels=["study", "state"])
        expired = CounterMetricFamily(
            "obverse_expired_leases", "Leases that ran out.", labels=["study"]
        )
        for record in self.store.studies("", limits.STUDIES):
            with suppress(*DAMAGE):
                progress = record.progress
                states = {
                    "pending": progress.pending,
                    "running": progress.running,
                    "completed": progress.completed,
                    "failed": progress.failed,
                    "discarded": progress.discarded,
                    "imported": progress.imported,
                }
                for state, count in states.items():
                    trials.add_metric([record.name, state], count)
                expired.add_metric([record.name], progress.expired_leases)
        yield from (trials, expired)
