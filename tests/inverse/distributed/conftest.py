import pytest

from tests.inverse.distributed.rigs import sphere_setup, template_setup


@pytest.fixture(scope="session")
def ball():
    return sphere_setup()


@pytest.fixture(scope="session")
def template():
    return template_setup()
