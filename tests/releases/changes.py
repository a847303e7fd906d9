"""Where today's answer is not a release's, and why. docs/upgrading.md tells users of each."""

from fnmatch import fnmatch

from releases.corpus import differences

# Results that a release got wrong, as patterns of "case: variable".
CORRECTED = {}

# Cases that the releases read differently, and the keys that give abce733's answer today.
FIRST_READING = {}


def assert_same(name, found, released):
    """The shelfy-stream model iterates, so its last digits depend on the libraries."""
    changed = differences(found, released, 1e-4 if "ssa" in name else 1e-6)
    changed = [key for key in changed if not any(fnmatch(f"{name}: {key}", p) for p in CORRECTED)]
    report = [f"{key}: was {released[key]}, is {found.get(key)}" for key in changed[:20]]
    assert not changed, found.get("refused") or "\n".join(report)
