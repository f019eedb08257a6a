"""Reading a text in this process, with no simulator to run."""

import tomllib

import pytest

from obverse.simulator.outputs.keys import OutputSpec
from obverse.simulator.outputs.printout import RunFolder, UnreadableError
from obverse.simulator.outputs.readers import Reader


def keys(output):
    """An output as it is written in a study file, between its braces."""
    return OutputSpec.model_validate(tomllib.loads(f"f = {{ {output} }}")["f"])


class Printed:
    def __init__(self, folder):
        self.folder = folder

    def read_file(self, name, output):
        return Reader("f", keys(output), "plain", ()).read(RunFolder(self.folder).open(name))

    def read(self, text, output=""):
        (self.folder / "out").write_bytes(text.encode())
        return self.read_file("out", output)

    def value(self, text, output=""):
        """What is read without a warning."""
        reading = self.read(text, output)
        assert reading.warnings == ()
        return reading.value

    def failure(self, text, output=""):
        with pytest.raises(UnreadableError) as caught:
            self.read(text, output)
        return "\n".join([str(caught.value), *caught.value.evidence])
