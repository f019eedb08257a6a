import pytest

from tests.simulator.outputs.printed import Printed


@pytest.fixture
def printed(tmp_path):
    return Printed(tmp_path)
