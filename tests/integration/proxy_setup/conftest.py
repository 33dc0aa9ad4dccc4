import pytest

from tests.integration.proxy_setup.any_nginx import AnyNginx


@pytest.fixture
def nginx():
    with AnyNginx() as server:
        yield server
