import json

import pytest

from tests.processes import obverse


class Folder:
    """Where an engineer keeps a study, and types commands."""

    def __init__(self, path):
        self.path = path

    def write(self, name, text):
        (self.path / name).write_text(text)

    def edit(self, name, old, new):
        text = (self.path / name).read_text()
        assert old in text
        self.write(name, text.replace(old, new))

    def __call__(self, *arguments, check=True):
        return obverse(*arguments, cwd=self.path, check=check)

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").stdout)


@pytest.fixture
def here(tmp_path):
    return Folder(tmp_path)
