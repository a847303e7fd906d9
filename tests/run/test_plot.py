import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import sermeq
from sermeq._base.errors import InputError
from sermeq._base.version import __version__
from sermeq._flowline.records import Status
from sermeq._plotting.style import YEARS, save_figure
from sermeq._run.figure import draw_run

from helpers import ROOT

EXAMPLES = ROOT / "bmi_config"
BED, CLIFF, K = -400.0, 455.73, 16.62


def made_run(names=("trunk",), times=5, start=50e3, end=30e3, years=8):
    """Plastic profiles on a flat bed. The trunk is 60 km long, and each tributary 40 km."""
    lengths = np.array([60e3] + [40e3] * (len(names) - 1))
    distance = np.concatenate([np.linspace(0, length, 41) for length in lengths])
    position = np.linspace(start, end, times)[:, None] + 0 * lengths
    inland = position[:, :1] - distance
    thickness = np.where(inland >= 0, np.sqrt(CLIFF**2 + 2 * K * inland.clip(0)), 0)
    per_front = ("time", "branch")
    return xr.Dataset(
        {
            "bed": ("node", BED + 0 * distance),
            "surface": (("time", "node"), BED + thickness),
            "terminus_position": (per_front, position),
            "yield_thickness": (per_front, CLIFF + 0 * position),
            "status": (per_front, np.where(position > lengths, Status.SHARED, Status.CALVING)),
            "sea_level_contribution": ("time", np.linspace(0, 2e-4, times)),
            "sea_level": 0.0,
        },
        {
            "year": ("time", np.linspace(2006, 2006 + years, times)),
            "branch_name": ("branch", list(names)),
            "node_branch": ("node", np.arange(len(names)).repeat(41)),
            "distance": ("node", distance),
        },
        {"title": "A flat fjord"},
    )


def panels(figure):
    return {axes.get_title("left"): axes for axes in figure.axes if axes.get_title("left")}


def profiles(axes):
    """The lines that are coloured by year."""
    return [line for line in axes.lines if not isinstance(line.get_color(), str)]


def test_each_profile_ends_in_a_cliff_and_has_the_colour_of_its_year():
    lines = profiles(panels(draw_run(made_run()))["trunk"])
    for line, front, share in zip(lines, [50, 45, 40, 35, 30], np.linspace(0, 1, 5), strict=True):
        distance, surface = line.get_xydata()[:-1].T
        np.testing.assert_allclose(surface, BED + np.sqrt(CLIFF**2 + 2e3 * K * (front - distance)))
        np.testing.assert_allclose(line.get_xydata()[-2:], [[front, BED + CLIFF], [front, BED]])
        np.testing.assert_allclose(line.get_color(), YEARS(share))


def test_a_tributary_has_a_cliff_only_once_the_front_is_its_own():
    first, *_, last = profiles(panels(draw_run(made_run(["trunk", "north"])))["north"])
    np.testing.assert_allclose(first.get_xydata()[-1], [40, BED + np.sqrt(CLIFF**2 + 2e4 * K)])
    np.testing.assert_allclose(last.get_xydata()[-1], [30, BED])


@pytest.mark.parametrize(("names", "ends"), [(["a"], [50, 30]), (["a", "b"], [0, -20])])
def test_fronts_are_in_kilometres_and_sea_level_in_millimetres(names, ends):
    found = panels(draw_run(made_run(names, times=2)))
    assert [list(line.get_ydata()) for line in found["Front position"].lines] == [ends] * len(names)
    (rise,) = found["Sea-level contribution"].lines
    np.testing.assert_allclose(rise.get_xydata(), [[2006, 0], [2014, 0.2]])


@pytest.mark.parametrize(("times", "count"), [(1, 1), (2, 2), (33, 9), (20_000, 9)])
def test_profiles_are_drawn_at_round_years(times, count):
    figure = draw_run(made_run(times=times))
    figure.draw_without_rendering()
    fronts = [line.get_xdata()[-1] for line in profiles(panels(figure)["trunk"])]
    np.testing.assert_allclose(fronts, np.linspace(50, 30, count), atol=1e-3)


@pytest.mark.parametrize("moved", [-2e3, 5.0])
def test_a_small_move_gets_a_close_up(moved):
    left, right = panels(draw_run(made_run(end=50e3 + moved)))["At the front"].get_xlim()
    assert all(left < front < right for front in (50, 50 + moved / 1e3))
    assert right - left < 2 * abs(moved) / 1e3


@pytest.mark.parametrize("end", [0.0, 30e3, 50e3])
def test_a_large_move_or_none_needs_no_close_up(end):
    assert "At the front" not in panels(draw_run(made_run(end=end)))


@pytest.mark.slow
def test_thirty_branches_each_have_a_panel_clear_of_the_others():
    names = [f"branch {number}" for number in range(30)]
    figure = draw_run(made_run(names))
    assert list(panels(figure))[:30] == names
    boxes = [axes.get_tightbbox() for axes in figure.axes]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.slow
def test_the_title_says_when_branches_are_left_out():
    figure = draw_run(made_run([str(number) for number in range(100)], times=2))
    assert "first 37 of 100 branches" in figure.get_suptitle()
    assert len(panels(figure)["Front position"].lines) == 100


def test_names_stay_text():
    names = [r"$\nonsense$", "_north", "$5 or $6"]
    figure = draw_run(made_run(names).assign_attrs(title=r"$\frac$"))
    figure.draw_without_rendering()
    legend = panels(figure)["Front position"].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == names
    assert list(panels(figure))[:3] == names


@pytest.mark.parametrize(
    ("example", "branches"), [("helheim", ["trunk", "south", "north"]), ("fjord", ["trunk"])]
)
def test_the_examples_are_drawn(example, branches):
    results = sermeq.run(EXAMPLES / f"{example}.yaml")
    found = panels(draw_run(results))
    assert list(found) == [*branches, "Front position", "Sea-level contribution"]
    for branch, name in enumerate(branches):
        front = profiles(found[name])[-1].get_xdata()[-1]
        assert front * 1e3 == pytest.approx(results.terminus_position.values[-1, branch])


@pytest.mark.parametrize("suffix", ["png", "PNG", "pdf", "svg", "eps", "jpg", "tiff"])
def test_a_saved_figure_carries_its_version(tmp_path, suffix):
    path = tmp_path / f"figure.{suffix}"
    save_figure(Figure(figsize=(1, 1)), path)
    assert f"sermeq {__version__}, format_version 1".encode() in path.read_bytes()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["figure.nc", "figure"])
def test_an_unknown_suffix_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=rf"{name}: .*one of \.png, \.pdf"):
        save_figure(Figure(), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path, figure = tmp_path / "figure.svg", Figure()
    path.write_text("old")
    figure.text(0, 0, r"$\nonsense$")
    with pytest.raises(ValueError, match="nonsense"):
        save_figure(figure, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
