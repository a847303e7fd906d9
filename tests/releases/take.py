"""Run each release from this repository's history, and store what it offers and answers.

    python tests/releases/take.py [COMMIT ...]

The tests read only what is stored, so they need no history.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
sys.path[0] = str(TESTS)

from releases import FOLDER, RELEASES  # noqa: E402


def write_json(path, entries):
    """One entry a line, so that a change is easy to read."""
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def store(release):
    """Runs in a process that imports that release."""
    from releases import names

    folder = FOLDER / release
    folder.mkdir(exist_ok=True)
    write_json(folder / "names.json", names.public_names())


def run_release(release):
    with tempfile.TemporaryDirectory() as checkout:
        archive = subprocess.check_output(["git", "archive", release], cwd=TESTS.parent)
        subprocess.run(["tar", "-x"], input=archive, cwd=checkout, check=True)
        environment = os.environ | {"PYTHONPATH": str(Path(checkout, "src"))}
        command = [sys.executable, TESTS / "releases/take.py", "--store", release]
        subprocess.run(command, cwd=checkout, env=environment, check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--store"]:
        store(sys.argv[2])
    else:
        for each in sys.argv[1:] or RELEASES:
            run_release(each)
