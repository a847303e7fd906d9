import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values, which lies beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        absent = pytest.fail if os.environ.get("SERMEQ_REQUIRE_DATA") else pytest.skip
        absent("needs ../shared/data beside the checkout")
    return folder
