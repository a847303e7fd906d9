"""What was released keeps working. Names may be added, but none may go or change its default."""

import pickle

import pytest

from sermeq.hosts import oggm

from helpers import ROOT
from releases import RELEASES, corpus, names, read_stored
from releases.changes import FIRST_READING, FIRST_WAS_WRONG, HARMLESS, REFUSED, assert_same

ANSWERS = {release: read_stored(release, "answers.json") for release in RELEASES}
CASES = corpus.all_cases()
QUICK = (
    "config",
    "flowlines",
    "series",
    "Bmi",
    "calving",
    "labels",
)  # The others read maps, or draw.


@pytest.fixture(scope="module")
def names_today():
    return names.public_names()


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_is_there_with_its_default(release, names_today):
    lost = [
        f"{name}: {each}"
        for name, released in read_stored(release, "names.json").items()
        for each in released or ["itself"]
        if name not in names_today or (released and each not in names_today[name])
    ]
    assert set(lost) <= HARMLESS


@pytest.mark.parametrize("release", RELEASES)
def test_no_released_function_needs_a_new_argument(release, names_today):
    needed = [
        f"{name}: {each}"
        for name, released in read_stored(release, "names.json").items()
        for each in names_today.get(name, [])
        if name.startswith("sermeq.") and each not in released
        if (" at " in each or each.endswith(" by name")) and " = " not in each
    ]
    assert needed == []


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name.startswith(QUICK) else pytest.mark.slow)
        for name in CASES
    ],
)
def test_an_input_gives_the_answer_of_the_last_release_that_ran_it(name):
    """After adding a case, run tests/releases/take.py. A correction goes in changes.py there."""
    answers = [ANSWERS[release][name] for release in RELEASES if name in ANSWERS[release]]
    ran = [each for each in answers if "refused" not in each]
    found, warnings = corpus.answer(CASES[name])
    if name in REFUSED:
        assert "refused" in found
        return
    assert_same(name, found, ran[-1])
    if "refused" in answers[-1]:
        assert warnings
    elif corpus.differences(ran[-1], ran[0], 1e-4) and name not in FIRST_WAS_WRONG:
        keys = FIRST_READING[name]
        assert any(hinted_key(keys) in each for each in warnings), warnings
        assert_same(name, corpus.answer(CASES[name], **keys)[0], ran[0])


def hinted_key(keys):
    """The words by which a warning tells of these keys."""
    (entry,) = keys.values()
    if entry is True:
        return "bare array"
    key, value = list(entry.items())[-1]
    return f"{key}: {value}".replace("'", "").replace("True", "true")


def test_a_pickled_calving_law_opens():
    law = pickle.loads((ROOT / "tests/format_1/calving_law.pickle").read_bytes())
    made = oggm.CalvingLaw(120e3, gradients="host", ice_temperature=-5, submarine_melt=40)
    assert repr(law) == repr(made)
    assert pickle.dumps(law) == pickle.dumps(made)
