import pytest

from tests.support.vetting import institution_named


@pytest.fixture
def home(tenant):
    return institution_named("home.example", verify_email=False)


@pytest.fixture
def abroad(tenant):
    return institution_named("abroad.example", verify_email=False)
