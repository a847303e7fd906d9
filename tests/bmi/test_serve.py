"""Both components behind grpc4bmi's own client, on this machine alone."""

import re
import subprocess
import sys

import grpc
import numpy as np
import psutil
import pytest
from grpc4bmi.bmi_grpc_client import BmiClient

import sermeq
from sermeq._bmi.serve import _listening_address

from helpers import ROOT
from helpers.coupling import get, outputs, put, scalar
from helpers.scripts import run_example, run_manual

FJORD, RASTER = ROOT / "bmi_config/fjord.yaml", ROOT / "bmi_config/calving_front.yaml"
POSITION, THICKNESS = "glacier_terminus__position", "glacier_ice__thickness"


def connect(address):
    assert address.startswith("127.0.0.1:")
    channel = grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)])
    return BmiClient(channel, timeout=30)


def local(component, config):
    model = component()
    model.initialize(config)
    return model


@pytest.fixture
def fjord():
    with sermeq.serve(FJORD, port=0) as server:
        yield connect(server.address)


def test_a_remote_glacier_is_a_local_one_bit_for_bit(fjord):
    models = fjord, local(sermeq.BmiSermeq, FJORD)
    for model in models:
        model.update()
        put(model, "glacier_ice__yield_strength", 180e3)
        bed = np.array([-310.0, -320.0])
        model.set_value_at_indices("glacier_bed_surface__elevation", np.array([200, 201]), bed)
        model.update_until(7.3)
    assert outputs(models[0]) == outputs(models[1])
    assert scalar(fjord, POSITION) < 55e3


def test_the_meshes_cross_the_wire(fjord):
    def mesh(model):
        corners = model.get_grid_nodes_per_face(2, np.empty(model.get_grid_face_count(2), int))
        nodes = model.get_grid_face_nodes(2, np.empty(corners.sum(), int))
        return model.get_grid_x(2, np.empty(model.get_grid_node_count(2)))[nodes].tolist()

    assert mesh(fjord) == mesh(local(sermeq.BmiSermeq, FJORD))
    assert (fjord.get_grid_type(0), fjord.get_var_location(THICKNESS)) == ("scalar", "face")


def test_initialize_goes_back_to_the_server_s_config_or_takes_another(fjord):
    fjord.update()
    fjord.finalize()
    fjord.initialize(None)
    assert (fjord.get_current_time(), scalar(fjord, POSITION)) == (0, 55e3)
    fjord.initialize(str(ROOT / "bmi_config/helheim.yaml"))
    assert scalar(fjord, POSITION) == 47250


def test_a_raster_beyond_grpc_s_usual_4_megabytes(tmp_path):
    config = tmp_path / "raster.yaml"
    config.write_text("shape: [700, 800]\nspacing: [100, 200]\n")
    thickness = np.tile(np.where(np.arange(800) < 500, 500.0, 0.0), 700)
    with sermeq.serve(config, port=0) as server:
        model = connect(server.address)
        assert model.get_grid_shape(0, np.empty(2, int)).tolist() == [700, 800]
        model.set_value(THICKNESS, thickness)
        put(model, "glacier_bed_surface__elevation", -100)
        model.update()
        at_front = np.array([499, 400])
        name = "glacier_terminus_ice__yield_thickness"
        assert model.get_value_at_indices(name, np.empty(2), at_front) == pytest.approx(
            143.66, abs=0.01
        )
        rates = get(model, "glacier_terminus__calving_rate").reshape(700, 800)
    assert np.flatnonzero(rates.any(axis=0)).tolist() == [499]


def test_a_client_s_mistake_is_named_and_changes_nothing(fjord):
    fjord.update()
    before = outputs(fjord)
    for complaint, call in {
        "did you mean": lambda: fjord.get_var_units("glacier_terminus_position"),
        "needs 1 values": lambda: fjord.set_value(POSITION, np.zeros(2)),
        "in the past": lambda: fjord.update_until(0.1),
        "absent.yaml": lambda: fjord.initialize("absent.yaml"),
    }.items():
        with pytest.raises(grpc.RpcError, match=complaint) as raised:
            call()
        assert raised.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert outputs(fjord) == before


def test_without_a_config_the_component_waits_for_initialize():
    with sermeq.serve(port=0, component="BmiCalvingFront") as server:
        model = connect(server.address)
        with pytest.raises(grpc.RpcError, match="call initialize first") as raised:
            model.update()
        assert raised.value.code() == grpc.StatusCode.FAILED_PRECONDITION
        model.initialize(str(RASTER))
        assert model.get_grid_size(0) == 40 * 60


def test_a_port_in_use_is_refused():
    with sermeq.serve(port=0) as server, pytest.raises(sermeq.InputError, match="another port"):
        sermeq.serve(port=int(server.address.split(":")[1]))


@pytest.mark.parametrize(
    ("words", "complaint"),
    [(["absent.yaml", "--port", 0], "absent.yaml"), (["--port", 70000], "0 to 65535")],
)
def test_bad_input_gets_one_line(cli, words, complaint):
    done = cli("serve", *words)
    assert (done.exit_code, len(done.output.splitlines())) == (1, 1)
    assert complaint in done.output


def test_only_a_stated_address_opens_the_server_to_others(caplog):
    """Nothing here opens a socket."""
    assert (_listening_address("127.0.0.1", 0), _listening_address("::1", 0), caplog.text) == (
        "127.0.0.1",
        "[::1]",
        "",
    )
    with pytest.raises(sermeq.InputError, match="is not known"):
        _listening_address("", 0)
    assert _listening_address("0.0.0.0", 0) == "0.0.0.0"
    assert "read and write files as you" in caplog.text


@pytest.mark.slow
def test_the_command_listens_on_the_loopback_alone_and_stops_when_told():
    command = [sys.executable, "-m", "sermeq", "serve", RASTER, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            sockets = psutil.Process(server.pid).net_connections()
            assert {each.laddr.ip.removeprefix("::ffff:") for each in sockets} == {"127.0.0.1"}
            assert connect(address).get_component_name() == "SERMeQ calving front"
        finally:
            server.terminate()
    assert server.returncode == 0


def test_the_manual_s_lines_run():
    names = {}
    run_manual("docs/hosts.md", "## Other languages", names)
    assert names["time"] == 4


@pytest.mark.slow
def test_the_example_s_fronts_retreat_further_under_melt(tmp_path):
    fronts = [
        float(km) for km in re.findall(r"([\d.]+) km", run_example("grpc_client.py", tmp_path))
    ]
    assert 47.25 > fronts[0] > fronts[1] > fronts[2]
