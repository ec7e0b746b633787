"""Floors that several of these tests share."""

import numpy as np
import pytest
import yaml
from PIL import Image

from test.simulation.obstacles import ON_NAV2


@pytest.fixture
def lane(tmp_path):
    """Two rooms of 4 by 4 m, and between them a lane from x = 4 to 10 that is 0.9 m wide."""
    image = np.zeros((80, 280), np.uint8)
    image[1:-1, 1:80] = image[1:-1, 200:-1] = image[31:49, 1:-1] = 254
    Image.fromarray(image).save(tmp_path / "lane.png")
    keys = yaml.safe_load((ON_NAV2 / "hall.yaml").read_text()) | {"image": "lane.png"}
    (tmp_path / "lane.yaml").write_text(yaml.safe_dump(keys))
    return str(tmp_path / "lane.yaml")
