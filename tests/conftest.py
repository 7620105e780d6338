import os
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

if "PYTEST_XDIST_WORKER" in os.environ:  # the workers fill the cores already
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public instances; a test that asks for it is skipped where it is absent."""
    if not DATA.is_dir():
        pytest.skip("the public instances are not in ../shared/data")
    return DATA


@pytest.fixture
def notices(recwarn):
    """The readers' warnings so far, as one `text`."""

    class Notices:
        clear = recwarn.clear

        @property
        def text(self):
            return "\n".join(
                str(w.message) for w in recwarn if w.category.__name__ == "InputWarning"
            )

    warnings.simplefilter("always")
    return Notices()
