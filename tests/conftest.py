import os

import pytest
from hypothesis import HealthCheck, settings

import mhsim as mh

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def model():
    return mh.example("eur-usd-jpy-2010")
