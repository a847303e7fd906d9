"""Run each release from this repository's history, and store what it offers and answers.

    python tests/releases/take.py [PATTERN]

With a pattern such as 'series: *', only those cases of the corpus are answered again. Stored files
and pickles are made only where they are missing. The tests need no history.
"""

import json
import os
import pickle
import subprocess
import sys
from fnmatch import fnmatch
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
sys.path[0] = str(TESTS)

from releases import FOLDER, RELEASES, read_stored  # noqa: E402


def write_json(path, entries):
    """One entry a line, so that a change is easy to read."""
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def store(release, pattern):
    """Runs in a process that imports that release."""
    from releases import commands, corpus, names, pickles

    folder = FOLDER / release
    (folder / "pickles").mkdir(parents=True, exist_ok=True)
    write_json(folder / "names.json", names.public_names())
    answers, known = {}, read_stored(release, "answers.json")
    for name, (make, use) in pickles.SAMPLES.items():
        path = folder / "pickles" / pickles.file_name(name)
        if not path.exists():
            corpus.answer(lambda path=path, make=make: path.write_bytes(pickle.dumps(make())))
        loaded = pickle.loads(path.read_bytes())
        answers[f"pickle: {name}"] = corpus.answer(lambda use=use, loaded=loaded: use(loaded))[0]
    if not commands.STORED[release].exists():
        found = corpus.answer(commands.store_files, folder=commands.STORED[release])[0]
        assert "refused" not in found, found
    for name, function in corpus.all_cases().items():
        if not is_later(name, release):
            is_wanted = fnmatch(name, pattern) or name not in known
            answers[name] = released_answer(function) if is_wanted else known[name]
    write_json(folder / "answers.json", answers)


def released_answer(function):
    from releases.corpus import answer

    try:
        return answer(function)[0]
    except Exception as error:  # noqa: BLE001 (A release may end in a traceback.)
        return {"refused": repr(error)}


def is_later(name, release):
    """Whether a case opens the files of a later release."""
    return any(later in name for later in RELEASES[RELEASES.index(release) + 1 :])


def run_release(release, pattern):
    checkout = TESTS.parent / "build/releases" / release  # kept, for its compiled kernels
    if not checkout.exists():
        archive = subprocess.check_output(["git", "archive", release], cwd=TESTS.parent)
        checkout.mkdir(parents=True)
        subprocess.run(["tar", "-x"], input=archive, cwd=checkout, check=True)
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    command = [sys.executable, TESTS / "releases/take.py", "--store", release, pattern]
    subprocess.run(command, cwd=checkout, env=environment, check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--store"]:
        store(*sys.argv[2:])
    else:
        for each in RELEASES:
            run_release(each, *sys.argv[1:] or "*")
