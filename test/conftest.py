import os

import pytest
import yaml
from hypothesis import HealthCheck, settings

from benchmarks.fields import SHARED_DATA

os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def data():
    if not SHARED_DATA.is_dir():
        pytest.skip(f"the public data sets are not in {SHARED_DATA}; set DSSEL_DATA")
    return SHARED_DATA


@pytest.fixture
def write(tmp_path):
    """Writes text, bytes or a mapping (as YAML) to a scratch file, and returns its path."""

    def write_file(content, name="scenario.yaml"):
        if isinstance(content, dict):
            content = yaml.safe_dump(content, sort_keys=False)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write_file
