"""BmiSermeq's variables and grids, and what users report against other components."""

import subprocess
import sys

import numpy as np
import pytest

import sermeq
from sermeq import BmiSermeq, InputError, Status

from helpers import ROOT
from helpers.coupling import get, outputs, put, scalar

POSITION = "glacier_terminus__position"
POSITIONS = "glacier_branch_terminus__position"
SPEED = "glacier_terminus_ice__speed"
SPEEDS = "glacier_branch_terminus_ice__speed"
STRENGTH = "glacier_ice__yield_strength"
BED = "glacier_bed_surface__elevation"
MASS_BALANCE = "glacier_top_surface__mass_balance_rate"

# Each input, a value for it, and the config keys that say the same.
SAME_AS_CONFIG = {
    POSITION: (55000, {"terminus": 55000}),
    POSITIONS: (55000, {"terminus": 55000}),
    SPEED: (4000, {"terminus_speed": 4000}),
    SPEEDS: (4000, {"terminus_speed": 4000}),
    "glacier_terminus_ice__strain_rate": (0.2, {"terminus_strain_rate": 0.2}),
    "glacier_branch_terminus_ice__strain_rate": (0.2, {"terminus_strain_rate": 0.2}),
    "glacier_terminus__mass_balance_rate": (-4, {"terminus_mass_balance": -4}),
    "glacier_terminus__submarine_melt_rate": (300, {"submarine_melt": 300}),
    "sea_water__thermal_forcing": (5, {"thermal_forcing": 5}),
    "glacier_terminus__runoff_volume_rate": (1e9, {"runoff": 1e9}),
    "glacier_top_surface__mean_mass_balance_rate": (-0.5, {"mass_balance": -0.5}),
    MASS_BALANCE: (-0.5, {"mass_balance": -0.5}),
    STRENGTH: (200e3, {"yield_strength": 200e3}),
    "glacier_bed__yield_strength": (90e3, {"bed_strength": 90e3}),
    "glacier_ice__temperature": (-4, {"ice_temperature": -4}),
    "sea_water_surface__elevation": (30, {"sea_level": 30}),
    BED: (-430, {"sea_level": 30}),
}


def by_pointer(model, name, value):
    model.get_value_ptr(name)[:] = value


def by_indices(model, name, value):
    size = get(model, name).size
    model.set_value_at_indices(name, np.arange(size)[::-1], np.full(size, value))


def test_every_input_is_tried():
    assert set(BmiSermeq().get_input_var_names()) == set(SAME_AS_CONFIG)


@pytest.mark.parametrize("write", [put, by_pointer, by_indices])
@pytest.mark.parametrize("name", SAME_AS_CONFIG)
def test_an_input_acts_as_its_config_key_does(started, wide_bed, name, write):
    value, keys = SAME_AS_CONFIG[name]
    base = wide_bed | {"thermal_forcing": 1}
    model, twin, plain = started(**base), started(**base | keys), started(**base)
    write(model, name, value)
    for _ in range(2):  # What derives from it is current both before and after a step.
        for output in (POSITION, "glacier_terminus__calving_rate", "glacier_ice__volume"):
            assert scalar(model, output) == pytest.approx(scalar(twin, output), rel=1e-9)
        for each in (model, twin, plain):
            each.update()
    assert abs(scalar(model, POSITION) - scalar(plain, POSITION)) > 1


@pytest.mark.parametrize("name", sorted(SAME_AS_CONFIG.keys() - {POSITION, POSITIONS}))
def test_a_released_input_returns_to_the_config(started, wide_bed, name):
    model, plain = (started(**wide_bed, thermal_forcing=1) for _ in range(2))
    put(model, name, SAME_AS_CONFIG[name][0])
    model.release(name)
    model.update_until(1)
    plain.update_until(1)
    assert outputs(model) == outputs(plain)


@pytest.mark.parametrize("name", [SPEED, SPEEDS, MASS_BALANCE, "glacier_terminus_ice__strain_rate"])
def test_nan_hands_an_input_back(started, name):
    model, plain = started(), started()
    put(model, name, 1.0)
    put(model, name, np.nan)
    assert outputs(model) == outputs(plain)


def test_a_given_speed_moves_the_front_by_equation_1(started, flat_bed):
    model = started(**flat_bed)
    put(model, SPEED, 3000)
    model.update_until(2)
    k = 150e3 / (920 * 9.81)
    H = 2 * k + np.sqrt(1020 / 920 * 400**2 + 4 * k**2)
    rate = 3000 + (-1 - H * 3.5e-25 * 150e3**3 * 31556925.9747) * H / k
    assert scalar(model, POSITION) == pytest.approx(60000 + 2 * rate, abs=1e-6)
    assert scalar(model, "glacier_terminus__calving_rate") == pytest.approx(3000 - rate)
    assert scalar(model, SPEED) == 3000


def test_writing_one_front_s_speed_leaves_the_others_to_the_model(started):
    model, plain = started(terminus=30000), started(terminus=30000)
    model.get_value_ptr(SPEEDS)[1] = 5000
    model.update_until(1)
    plain.update_until(1)
    assert list(get(model, POSITIONS) == get(plain, POSITIONS)) == [True, False, True]


def test_setting_the_trunk_back_frees_its_tributaries(started):
    model, status = started(), "glacier_branch_terminus__status"
    before = outputs(model)
    assert list(get(model, status)[1:]) == [Status.SHARED] * 2
    start = scalar(model, POSITION)
    put(model, POSITION, 10000)
    assert list(get(model, status)[1:]) == [Status.AT_JUNCTION] * 2
    put(model, POSITION, start)
    assert outputs(model) == before


def test_the_bmi_and_run_agree(write_config, started):
    model, results = started(), sermeq.run(write_config())
    model.update_until(model.get_end_time())
    last = results.isel(time=-1)
    assert np.array_equal(get(model, POSITIONS), last.terminus_position)
    assert np.array_equal(get(model, "glacier_ice__thickness"), last.thickness)
    assert np.array_equal(get(model, "glacier_top_surface__elevation"), last.surface)
    assert scalar(model, "model__calendar_year") == 2014


def test_pointers_never_go_stale(started, tmp_path):
    model = started()
    pointers = {name: model.get_value_ptr(name) for name in model.get_output_var_names()}
    model.save_state(tmp_path / "state.nc")
    for change in (
        model.update,
        lambda: put(model, STRENGTH, 120e3),
        lambda: model.update_until(3.1),
        lambda: model.load_state(tmp_path / "state.nc"),
    ):
        before = pointers["glacier_ice__thickness"].copy()
        change()
        assert not np.array_equal(pointers["glacier_ice__thickness"], before)
        for name, pointer in pointers.items():
            assert pointer.flags.c_contiguous
            assert pointer.tobytes() == get(model, name).tobytes()


def test_get_value_fills_the_buffer_and_shares_nothing(started):
    model = started()
    pointer = model.get_value_ptr(BED)
    buffer = np.zeros((pointer.size, 2))[:, 0]
    assert model.get_value(BED, buffer) is buffer
    assert np.array_equal(buffer, pointer)
    model.set_value(BED, buffer)
    before = outputs(model)
    buffer += 100
    assert outputs(model) == before
    picked = model.get_value_at_indices(BED, np.empty(2), np.array([5, 1]))
    assert np.array_equal(picked, pointer[[5, 1]])


def test_an_output_s_pointer_refuses_writes(started):
    with pytest.raises(ValueError, match="read-only"):
        started().get_value_ptr("glacier_ice__volume")[0] = 0


@pytest.mark.parametrize("time", [0.1, 0.3, 0.1 + 0.2, 1 - 1e-12, 1 + 1e-12, 2.6, 9.05])
def test_update_until_lands_exactly_and_keeps_the_step(started, time):
    model, direct = started(time_step=0.1), started(time_step=time, end_year=2020)
    model.update_until(time)
    model.update_until(time)
    direct.update()
    assert (model.get_current_time(), model.get_time_step()) == (time, 0.1)
    assert scalar(model, POSITION) == pytest.approx(scalar(direct, POSITION), abs=1e-3)


def test_steps_reach_the_end_time_exactly(started):
    model, steps = started(time_step=0.1), 0
    while model.get_current_time() < model.get_end_time():
        model.update()
        steps += 1
    assert (steps, model.get_current_time()) == (80, 8.0)


def test_part_of_a_step_takes_only_its_own_forcing(started, flat_bed, tmp_path):
    (tmp_path / "smb.csv").write_text("year,smb\n2006,1\n2007,-3\n")
    model = started(**flat_bed | {"mass_balance": "smb.csv"}, time_step=2, end_year=2008)
    host = started(**flat_bed | {"mass_balance": 1})
    model.update_until(1.5)
    host.update_until(1)
    put(host, MASS_BALANCE, -3)
    host.update_until(1.5)
    assert scalar(model, POSITION) == pytest.approx(scalar(host, POSITION), abs=1e-3)

    before = outputs(model)
    with pytest.raises(InputError, match="mass_balance: the series covers 2006 to 2008"):
        model.update_until(5)
    assert outputs(model) == before


def test_instances_share_nothing(started):
    first, second = started(), started()
    before = outputs(second)
    put(first, BED, get(first, BED) - 50)
    first.update_until(4)
    first.finalize()
    assert outputs(second) == outputs(started()) == before


def test_inputs_are_found_beside_the_config(tmp_path, monkeypatch):
    (tmp_path / "helheim_network.csv").write_text("not this one")
    monkeypatch.chdir(tmp_path)
    model = BmiSermeq()
    model.initialize(ROOT / "bmi_config/helheim.yaml")
    assert scalar(model, POSITION) == 47250


def test_a_glacier_that_leaves_its_data_goes_on(started, flat_bed):
    model = started(**flat_bed)
    put(model, SPEED, -50_000)
    model.update_until(3)
    assert scalar(model, "glacier_terminus__status") == Status.AT_HEAD
    assert scalar(model, "glacier_ice__volume") == 0
    put(model, SPEED, 50_000)
    model.update_until(6)
    assert scalar(model, "glacier_terminus__status") == Status.AT_END
    assert scalar(model, POSITION) == 66000


def test_each_variable_has_a_value_for_each_face(started):
    model = started()
    assert [model.get_grid_type(grid) for grid in range(3)] == ["scalar", *["unstructured"] * 2]
    assert [model.get_grid_face_count(grid) for grid in (1, 2)] == [3, 632]
    for name in model.get_output_var_names():
        grid = model.get_var_grid(name)
        assert get(model, name).size == (model.get_grid_face_count(grid) if grid else 1)
    with pytest.raises(NotImplementedError, match="unstructured"):
        model.get_grid_shape(2, np.empty(2, int))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m: m.set_value(BED, np.zeros(3)), "needs 632 values, but 3"),
        (lambda m: put(m, BED, np.nan), "at index 0, nan"),
        (lambda m: m.set_value(BED, np.ma.masked_all(632)), "at index 0, nan"),
        (lambda m: put(m, STRENGTH, 150), "if 150 kPa was meant"),
        (lambda m: put(m, POSITION, 1e6), "past the end of the trunk"),
        (lambda m: put(m, SPEED, np.inf), "inf is outside"),
        (lambda m: m.set_value(STRENGTH, ["strong"]), "not numbers"),
        (lambda m: put(m, "glacier_ice__volume", 1), "an output alone"),
        (lambda m: get(m, "glacier_ice__volum"), "did you mean 'glacier_ice__volume'"),
        (lambda m: m.get_value(BED, np.empty(3)), "buffer holds 3"),
        (lambda m: m.get_value(POSITION, np.empty(1, int)), "would round"),
        (lambda m: m.set_value_at_indices(BED, np.array([632]), np.ones(1)), "index 632"),
        (lambda m: m.update_until(0.5), "in the past"),
        (lambda m: m.update_until(2010), "give years since 2006"),
        (lambda m: m.update_until(np.nan), "cannot run until"),
        (lambda m: m.update_until(1e12), "limit of 1,000,000 steps"),
        (lambda m: m.get_grid_rank(7), "no grid 7"),
        (lambda m: m.initialize("absent.yaml"), "absent.yaml"),
        (lambda m: (by_pointer(m, STRENGTH, -1), m.update()), STRENGTH),
    ],
)
def test_a_host_s_mistake_is_named_and_changes_nothing(started, mistake, message):
    model = started()
    model.update_until(1)
    before = outputs(model)
    with pytest.raises(InputError, match=message):
        mistake(model)
    assert outputs(model) == before


def test_calls_need_a_running_model(started):
    finished = started()
    finished.finalize()
    finished.finalize()
    for model in (BmiSermeq(), finished):
        assert POSITION in model.get_output_var_names()
        for call in (model.update, model.get_current_time):
            with pytest.raises(RuntimeError, match="call initialize first"):
                call()


@pytest.mark.slow
def test_initialize_loads_no_plotting_or_geo_library():
    script = "import sys, sermeq; sermeq.BmiSermeq().initialize(''); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"matplotlib", "pyproj", "shapely", "rasterio", "xarray"} & set(loaded)


def test_a_dict_starts_what_a_file_of_its_keys_does(started, flat_bed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # A dict's paths are relative to the working folder.
    from_file, from_dict = started(**flat_bed), BmiSermeq()
    from_dict.initialize(flat_bed | {"flowlines": "flat.csv", "save_state": "state.nc"})
    for model in (from_file, from_dict):
        model.update()
    assert outputs(from_dict) == outputs(from_file)
    from_dict.finalize()
    from_dict.initialize("state.nc")
    assert outputs(from_dict) == outputs(from_file)
    with pytest.raises(InputError, match="config: unknown key 'terminal'"):
        from_dict.initialize(flat_bed | {"terminal": 1})
    with pytest.warns(UserWarning, match="has no keys, so the Helheim example is run"):
        from_dict.initialize({})
