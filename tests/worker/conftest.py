from concurrent.futures import ThreadPoolExecutor

import pytest

from obverse.worker.loop import Worker


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "home"))


@pytest.fixture
def threads():
    with ThreadPoolExecutor(16) as pool:
        yield pool


@pytest.fixture
def worker(threads):
    """Makes workers whose evaluations are `evaluate(trial, cancel)`."""
    made = []

    def make(study, evaluate, slots=1, **options):
        made.append(Worker(study, lambda *job: threads.submit(evaluate, *job), slots, **options))
        return made[-1]

    yield make
    for each in made:
        each.stop()
