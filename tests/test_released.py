"""What was released keeps working. Names may be added, but none may go or change its default."""

import json
import pickle

import pytest

from sermeq.hosts import oggm

from helpers import ROOT
from releases import FOLDER, RELEASES, names


def read_stored(release, name):
    return json.loads((FOLDER / release / name).read_text(encoding="utf-8"))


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
    assert lost == []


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


def test_a_pickled_calving_law_opens():
    law = pickle.loads((ROOT / "tests/format_1/calving_law.pickle").read_bytes())
    made = oggm.CalvingLaw(120e3, gradients="host", ice_temperature=-5, submarine_melt=40)
    assert repr(law) == repr(made)
    assert pickle.dumps(law) == pickle.dumps(made)
