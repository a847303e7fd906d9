"""Pickles of either release load, and today's name nothing that a rename could change."""

import copy
import io
import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import scipy

import sermeq
from sermeq import ssa
from sermeq._old_formats import classes
from sermeq.hosts import oggm

from helpers import ROOT, outlet_groups
from helpers.clusters import local_cluster
from releases import FOLDER, RELEASES, corpus, read_stored
from releases.changes import assert_same
from releases.pickles import SAMPLES, file_name, step_component

PUBLIC_MODULES = {"sermeq", "sermeq.ssa", "sermeq.hosts.oggm"}
STORED = [(each, name) for each in RELEASES for name in SAMPLES]
STORED = [pair for pair in STORED if (FOLDER / pair[0] / "pickles" / file_name(pair[1])).exists()]


def busy_outlets():
    model = outlet_groups.start([outlet_groups.write_outlet(Path(), "a")], thinning="lagged")
    model.update_until(1.5)
    return model


def inspection():
    return sermeq.inspect({"flowlines": "example:helheim_network.csv"})


# No release's pickle of these is stored: they are new, or hold a matplotlib figure.
EVERY_SAMPLE = SAMPLES | {
    "BmiOutlets": (busy_outlets, step_component),
    "CalvingStep": (lambda: sermeq.CalvingStep(*np.ones((3, 2, 2)), 0.5), lambda step: step),
    "Inspection": (inspection, lambda found: [found.inputs, len(found.figure.axes)]),
}


class RecordingUnpickler(pickle.Unpickler):
    def __init__(self, data):
        super().__init__(io.BytesIO(data))
        self.modules = set()

    def find_class(self, module, name):
        self.modules.add(module)
        return super().find_class(module, name)


def every_bit(values):
    return np.asarray(values).tobytes() if values is not None else None


def read_sample(release, name):
    return (FOLDER / release / "pickles" / file_name(name)).read_bytes()


@pytest.mark.parametrize(("release", "name"), STORED)
def test_a_release_s_pickle_goes_on_as_it_did_in_that_release(release, name):
    if name == "ssa.DatedFronts" and np.lib.NumpyVersion(scipy.__version__) < "1.17.0":
        pytest.skip("it holds a spline of a later scipy")
    loaded, label = pickle.loads(read_sample(release, name)), f"pickle: {name}"
    found, _ = corpus.answer(lambda: SAMPLES[name][1](loaded))
    assert_same(label, found, read_stored(release, "answers.json")[label])


@pytest.mark.parametrize("name", EVERY_SAMPLE)
def test_a_new_pickle_has_only_public_names_and_goes_on_bit_for_bit(name, tmp_path, monkeypatch):
    """If a class gains an attribute, list it in _OWN_ATTRIBUTES and restore it."""
    monkeypatch.chdir(tmp_path)
    make, use = EVERY_SAMPLE[name]
    original = make()
    for path in tmp_path.iterdir():  # A pickle needs none of the files that it was made from.
        path.unlink()
    if hasattr(original, "_OWN_ATTRIBUTES"):
        assert vars(original).keys() <= set(original._OWN_ATTRIBUTES)
    unpickler = RecordingUnpickler(pickle.dumps(original))
    twins = [unpickler.load(), copy.deepcopy(original)]
    assert {each for each in unpickler.modules if each.startswith("sermeq")} <= PUBLIC_MODULES
    expected = corpus.digests(use(original), digest=every_bit)
    assert [corpus.digests(use(twin), digest=every_bit) for twin in twins] == [expected] * 2


def test_every_public_class_goes_by_its_public_name():
    for module in (sermeq, ssa, oggm):
        exports = [getattr(module, name) for name in module.__all__]
        assert {each.__module__ for each in exports if isinstance(each, type)} == {module.__name__}


def test_every_public_class_has_a_sample():
    """So a new class is held to public names."""
    sampled = {name.split(",")[0].removeprefix("ssa.") for name in EVERY_SAMPLE}
    public = {
        name
        for module in PUBLIC_MODULES
        for name in import_module(module).__all__
        if isinstance(getattr(import_module(module), name), type)
    }
    assert public - sampled == set()


@pytest.mark.slow
def test_old_pickles_load_in_a_new_process_that_has_not_imported_sermeq():
    script = """
import pickle, sys
for path in sys.argv[1:]:
    print(pickle.dumps(type(pickle.load(open(path, "rb"))), 0).split()[1].decode())
"""
    names = ["CalvingBound", "BmiSermeq", "InputError", "BmiCalvingFront"]
    paths = [
        FOLDER / release / "pickles" / file_name(name) for release in RELEASES for name in names
    ]
    assert (
        subprocess.check_output([sys.executable, "-c", script, *paths], text=True).split()
        == names * 2
    )


def test_an_old_pickle_needs_none_of_today_s_private_classes():
    """As if each had been renamed since."""
    samples = {name: read_sample("c552faf", name) for name in SAMPLES if name != "ssa.DatedFronts"}

    class Renamed(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("sermeq."):
                return classes._find_class(module, name)
            return super().find_class(module, name)

    answers = read_stored("c552faf", "answers.json")
    for name, data in samples.items():
        found = corpus.digests(SAMPLES[name][1](Renamed(io.BytesIO(data)).load()))
        assert_same(f"pickle: {name}", found, answers[f"pickle: {name}"])


def test_a_name_that_no_release_had_is_still_an_error():
    with pytest.raises(ImportError):
        from sermeq._flowline.glacier import Glaciers  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import sermeq._model.ocean  # noqa: F401


class Logged(sermeq.BmiSermeq):
    def __init__(self, label):
        super().__init__()
        self._label = label


def test_a_copy_keeps_a_subclass_its_attributes_and_the_file_that_it_saves_to(tmp_path):
    model = Logged("mine")
    model.initialize({"flowlines": "example:helheim_network.csv", "save_state": tmp_path / "s.nc"})
    twin = copy.deepcopy(model)
    twin.finalize()
    assert (type(twin), twin._label, (tmp_path / "s.nc").exists()) == (Logged, "mine", True)


def test_a_pickle_of_a_newer_format_is_refused():
    state = sermeq.BmiCalvingFront().__getstate__() | {"format_version": 2}
    with pytest.raises(sermeq.InputError, match="a newer sermeq pickled this BmiCalvingFront"):
        sermeq.BmiCalvingFront().__setstate__(state)


@pytest.mark.slow
def test_a_running_component_goes_to_a_dask_worker_and_back():
    model = sermeq.BmiSermeq()
    model.initialize(ROOT / "bmi_config/helheim.yaml")

    def step(model):
        model.update()
        return model

    with local_cluster() as cluster, cluster.get_client() as client:
        twin = client.submit(step, model).result()
    name = "glacier_ice__volume"
    assert twin.get_value_ptr(name) == step(model).get_value_ptr(name)
