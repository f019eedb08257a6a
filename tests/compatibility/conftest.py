import pytest

from tests.compatibility.releases import RELEASES, install


@pytest.fixture(params=RELEASES)
def release(request):
    return install(request.param)
