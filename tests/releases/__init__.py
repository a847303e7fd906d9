"""What each release offered, answered and stored, as `take.py` found by running it.

The modules here run under every release as well as under today's code, so they use public names
alone. Each release's folder holds what they found.
"""

import json
from pathlib import Path

FOLDER = Path(__file__).parent
RELEASES = ("abce733", "c552faf")  # commits, oldest first


def read_stored(release, name):
    path = FOLDER / release / name
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
