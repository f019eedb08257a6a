"""Functions for other processes to import. Files in a folder are how they report and are led."""

import os
import time
from pathlib import Path

from tests.studies import bowl


def meet(folder, party, x, y):
    """Returns only once `party` evaluations have been under way at the same time."""
    Path(folder, repr(x)).touch()
    deadline = time.monotonic() + 60
    while len(list(folder.iterdir())) < party:
        assert time.monotonic() < deadline, "the others never came"
        time.sleep(0.01)
    return bowl(x, y)


def slow(seconds, x, y):
    time.sleep(seconds)
    return bowl(x, y)


def dies_once(folder, x, y):
    try:
        Path(folder, "died").touch(exist_ok=False)
    except FileExistsError:
        return bowl(x, y)
    os._exit(1)


def dies_at(deadly, x, y):
    if x == deadly:
        os._exit(1)
    time.sleep(0.05)  # So that others are under way when it does.
    return {**bowl(x, y), "prepared": "PREPARED" in os.environ}


def dies_on_the_left(x, y):
    return os._exit(1) if x < 0 else bowl(x, y)


def prepare():
    os.environ["PREPARED"] = "1"


def raises_on_the_left(x, y):
    if x < 0:
        raise ArithmeticError("diverged")
    return bowl(x, y)


class Unloadable:
    """Can be sent, but not received: like a notebook's function in a spawned process."""

    def __call__(self, x, y):
        return bowl(x, y)

    def __reduce__(self):
        return __import__, ("a_module_that_only_the_sender_has",)
