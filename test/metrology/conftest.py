import os
from pathlib import Path

import pytest


@pytest.fixture
def samples():
    if not (folder := os.environ.get("ROTARY_AXIS_SAMPLES")):
        pytest.skip("set ROTARY_AXIS_SAMPLES to the folder of third-party samples")
    return Path(folder)
