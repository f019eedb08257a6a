"""Each example worker against a real server that wants a token."""

import math
import os
import re
import shutil
import signal
import subprocess
import tomllib
from contextlib import ExitStack, contextmanager, suppress

import pytest

from obverse import limits
from obverse_server import Server
from obverse_server.api.access import Access, Role
from tests.languages import examples
from tests.languages.relay import Relay
from tests.processes import eventually

TOKEN = r"s3cret$'\n*"
CAN = tomllib.loads((examples.WORKERS / "can.toml").read_text())


def can(radius, height):
    return {
        "area": 2 * math.pi * radius * (radius + height),
        "volume": math.pi * radius * radius * height,
    }


class Scene:
    """A server that can be restarted, behind a relay, and workers in one language."""

    def __init__(self, language, built, folder, relay):
        self.language, self.relay = language, relay
        self._built, self._db, self.log = built, folder / "obverse.db", folder / "worker.log"
        self._serving = ExitStack()

    def start_server(self):
        anywhere, access = "127.0.0.1:0", Access({TOKEN: Role.WORK})
        server = Server(self._db, listen=anywhere, http=anywhere, access=access)
        self.client = self._serving.enter_context(server).client()
        over_http = self.language in examples.OVER_HTTP
        self.relay.port = (server.http_address if over_http else server.address).port

    def stop_server(self):
        self.relay.port = None
        self._serving.close()

    def replace_simulate(self, file, pattern, function):
        """As a user would, in a copy of the worker."""
        copy = shutil.copytree(self._built, self._db.with_name("mine"), symlinks=True)
        text = (copy / file).read_text()
        (copy / file).write_text(re.sub(pattern, lambda _: function, text, count=1, flags=re.S))
        self._built = copy

    @contextmanager
    def worker(self, seconds=0, token=TOKEN):
        settings = {"OBVERSE_TOKEN": token, "SIMULATION_SECONDS": str(seconds)}
        with self.log.open("w") as log:
            process = subprocess.Popen(
                examples.command(self.language, self.relay.address, "can"),
                cwd=self._built,
                env=examples.shell_environment({**settings, "no_proxy": "127.0.0.1"}),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            print(self.log.read_text())


@pytest.fixture(params=examples.LANGUAGES)
def scene(request, tmp_path, tmp_path_factory):
    base = tmp_path_factory.getbasetemp()
    built = examples.build(
        request.param, base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    )
    with Relay(None) as relay:
        scene = Scene(request.param, built, tmp_path, relay)
        scene.start_server()
        yield scene
        scene.stop_server()


def test_it_finishes_a_study_through_waiting_a_lost_reply_and_a_restart(scene, monkeypatch):
    monkeypatch.setattr(limits, "WAIT_SECONDS", 0.3)  # So that the answer "wait" comes soon.
    study = scene.client.create_study({**CAN, "budget": 6, "lease": "1h"})
    study.queue({"radius": 1.1, "height": 20})
    study.pause()
    # Under a new request id, the trial of the lost reply would stay on lease past the test's end.
    scene.relay.lose = b"queued"
    scene.relay.go_down_at = b"volume"  # As the first outputs are told.
    with scene.worker() as worker:
        first = eventually(study.workers)[0].last_seen
        eventually(lambda: study.workers()[0].last_seen > first)
        study.resume()
        eventually(lambda: scene.relay.port is None)
        scene.stop_server()
        eventually(lambda: scene.log.read_text().count("trying again") >= 3)
        scene.start_server()
        assert worker.wait(120) == 0
    study = scene.client.study("can")
    status = study.status()
    assert scene.relay.lose is None
    assert status.stop_reason == "budget" and status.completed and status.failed
    for trial in study.history():
        assert trial.attempt == 1
        if trial.params["height"] > 8 * trial.params["radius"]:
            assert (trial.state, trial.reason) == ("failed", "too slender to mesh")
        else:
            assert trial.outputs == can(**trial.params)


def test_every_digit_survives_and_infinity_and_nan_fail(scene):
    wide = {"min": 0, "max": 1e300}
    study = scene.client.create_study(
        {**CAN, "budget": 2, "variables": {"radius": wide, "height": wide}}
    )
    # Octave's jsondecode misreads this radius, and its jsonencode writes the outputs as 0.
    tiny = {"radius": 1e-20 / 11, "height": 1e-21 / 7}
    study.queue(tiny)
    study.queue({"radius": 1e200, "height": 0})  # The area is infinite, and the volume NaN.
    with scene.worker() as worker:
        assert worker.wait(120) == 0
    small, huge = study.history()
    assert small.outputs == can(**tiny)
    assert (huge.reason, huge.outputs) == ("area is inf", {})


def test_it_sees_derived_values_and_follows_a_revision(scene):
    variables = {"diameter": {"min": 4, "max": 16}, "radius": {"expr": "diameter / 3"}, "height": 7}
    study = scene.client.create_study({**CAN, "budget": 1, "variables": variables})
    study.pause()
    with scene.worker() as worker:
        eventually(study.workers)
        variables = {"height": {"min": 2, "max": 9, "start": 7}, "diameter": {"min": 4, "max": 20}}
        study.revise(
            {**CAN, "budget": 3, "variables": {**variables, "radius": {"expr": "diameter / 3"}}}
        )
        study.resume()
        assert worker.wait(120) == 0
    trials = study.history("completed")
    assert len(trials) == 3
    for trial in trials:
        assert trial.outputs == can(trial.params["diameter"] / 3, trial.params["height"])


DECAYS = {
    "bash": (
        "worker.sh",
        r"simulate\(\) \{.*?\n\}\n",
        """simulate() { jq -r """
        """'"misfit=\\([.rate - 0.5, .rate * .rate - 0.25])", "n=2"' <<<"$1"; }\n""",
    ),
    "node": (
        "worker.js",
        r"async function simulate.*?\n\}\n",
        "const simulate = ({ rate }) => ({ misfit: [rate - 0.5, rate * rate - 0.25], n: 2 });\n",
    ),
    "matlab": (
        "worker.m",
        r"function outputs = simulate.*?\nend\n",
        "function outputs = simulate(p)\n"
        "outputs = struct('misfit', [p.rate - 0.5, p.rate * p.rate - 0.25], 'n', 2);\nend\n",
    ),
}
"""For each worker: its file, its `simulate`, and one that gives residuals."""


@pytest.mark.parametrize("scene", DECAYS, indirect=True)
def test_it_tells_residuals(scene):
    scene.replace_simulate(*DECAYS[scene.language])
    study = scene.client.create_study(
        {
            "name": "can",
            "budget": 3,
            "variables": {"life": {"min": 1, "max": 5}, "rate": {"expr": "1 / life"}},
            "objectives": {"misfit": "least_squares"},
        }
    )
    with scene.worker() as worker:
        assert worker.wait(120) == 0
    assert study.status().completed == 3
    for trial in study.history():
        rate = 1 / trial.params["life"]
        first, second = residuals = [rate - 0.5, rate * rate - 0.25]
        assert list(study.residuals(trial)["misfit"].values) == residuals
        assert trial.outputs == {"misfit": pytest.approx(first**2 + second**2), "n": 2}


def test_it_keeps_its_lease_through_a_longer_simulation(scene):
    study = scene.client.create_study({**CAN, "budget": 1, "lease": 3})
    with scene.worker(seconds=4.5) as worker:
        assert worker.wait(120) == 0
    (trial,) = study.history()
    assert (trial.end_time - trial.start_time).total_seconds() > 4
    assert (trial.attempt, study.status().expired_leases) == (1, 0)


@pytest.mark.parametrize(
    ("token", "why"),
    [("wrong", "the token is not one of this server's"), (TOKEN, "the output 'cost' is missing")],
    ids=["token", "result"],
)
def test_a_refusal_stops_it_with_the_cause(scene, token, why):
    study = scene.client.create_study({**CAN, "objectives": {"cost": "minimize"}})
    with scene.worker(token=token) as worker:
        assert worker.wait(120) == 1
    assert why in scene.log.read_text()
    assert study.status().completed == 0
