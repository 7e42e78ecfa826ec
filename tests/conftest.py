"""Fixtures for all tests: the reference values, and the outside files that some tests need."""

import json
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"
REFERENCE = Path(__file__).parent / "reference"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and the tests that press it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Set even where the folder is missing, so that no test can start a download by accident.
os.environ["PDFBAYES_ZEUS_DIR"] = str(SHARED / "zeus")


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout with the ZEUS release and PartonDensity.jl's files, which we may not ship."""
    if not SHARED.is_dir():
        pytest.skip("needs the folder ../shared")
    return SHARED


@pytest.fixture(scope="session")
def zeus(shared):
    import pdfbayes as pb

    return pb.load_data("zeus")


@pytest.fixture(scope="session", params=json.loads((REFERENCE / "forward.json").read_text()), ids=lambda c: c["name"])
def reference_case(request):
    """Each case of reference/forward.json in turn."""
    return request.param


@pytest.fixture(scope="session")
def demo_sampler():
    """The default model of the demo, compiled. Its ``target`` has the ``forward``, ``model`` and ``specification``."""
    import pdfbayes as pb
    from pdfbayes.inference.sampler import Sampler

    forward = pb.ForwardModel(pb.load_data("demo"))
    return Sampler(forward, pb.build_model(forward))


@pytest.fixture(scope="session")
def demo_fit(demo_sampler):
    """The default fit of the demo with seed 1. It is shared, so copy it before changing it."""
    from pdfbayes.inference.settings import Settings

    return demo_sampler.sample(Settings(seed=1))
