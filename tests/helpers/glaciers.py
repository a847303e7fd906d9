"""Small glaciers for the tests to run."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sermeq._base.clock import Clock
from sermeq._flowline.forcing import Forcing, Series
from sermeq._flowline.glacier import Glacier
from sermeq._flowline.layout import Parameters
from sermeq._flowline.network import Flowline, Network

from helpers import ROOT

HELHEIM = ROOT / "bmi_config" / "helheim_network.csv"
FORCING = {"alpha": 0.0, "a": np.nan, "melt": 0.0, "thermal_forcing": 0.0, "runoff": 0.0}


def flowline(
    bed=-400.0,
    length=80e3,
    spacing=150.0,
    *,
    name="trunk",
    mouth=None,
    heading=0.0,
    distance=None,
    width=1.0,
    surface=np.nan,
    smb=0.0,
    speed=None,
):
    """A straight line. Each column is a number, an array or a function of distance."""
    if distance is None:
        distance = np.append(np.arange(0.0, length - 1e-6, spacing), length)
    mouth = (distance[-1], 0.0) if mouth is None else mouth
    x = mouth[0] - (distance[-1] - distance) * np.cos(np.radians(heading))
    y = mouth[1] - (distance[-1] - distance) * np.sin(np.radians(heading))

    def column(given):
        return np.zeros_like(distance) + (given(distance) if callable(given) else given)

    columns = map(column, (bed, width, surface, smb))
    return Flowline(name, distance, x, y, *columns, speed=None if speed is None else column(speed))


def glacier(lines, fronts=60e3, *, step=0.25, continuity=False, **options):
    """A glacier on a line or a list of them. Tributaries not in `fronts` start at a junction.

    The options are parameters, and the numbers or series of FORCING.
    """
    network = Network.join([lines] if isinstance(lines, Flowline) else lines)
    positions = np.array([line.length for line in network.lines])
    positions[: np.size(fronts)] = fronts
    given = (options.pop(name, default) for name, default in FORCING.items())
    forcing = Forcing(*(s if isinstance(s, Series) else Series.steady(s) for s in given))
    options.setdefault("closure", "continuity" if continuity else "balance")
    return Glacier(network, Parameters(**options), forcing, Clock(0.0, 1e4, step), positions)


def run(model, until):
    """Step to a time. Returns where each branch's own front then is."""
    for time in model.clock.steps_until(until):
        model.advance(time)
    return model.fronts["own_position"].copy()


def helheim_lines(*, smb=True):
    """Helheim's trunk and its two tributaries."""
    lines = []
    for name, rows in pd.read_csv(HELHEIM)[::-1].groupby("branch", sort=False):
        x, y, bed, width, surface = (
            rows[c].to_numpy(float) for c in ["x", "y", "bed", "width", "surface"]
        )
        distance = np.append(0.0, np.hypot(np.diff(x), np.diff(y)).cumsum())
        lines.append(Flowline(name, distance, x, y, bed, width, surface, rows.smb.to_numpy() * smb))
    return lines[::-1]


def rough_line(random, length, **placement):
    """Uneven cells over a bed that may have walls, shoals and islands."""
    distance = np.append(0.0, random.lognormal(0, 0.8, random.integers(1, 150)).cumsum())
    distance *= length / distance[-1]
    size, roughness = distance.size, 10 ** random.uniform(0, 2.3)
    bed = np.linspace(random.uniform(-200, 600), random.uniform(-900, 50), size)
    bed += roughness * (random.normal(size=size) + 0.3 * random.normal(size=size).cumsum())
    width, smb = random.uniform(500, 4000, size), random.normal(0, 1, size)
    return flowline(bed, distance=distance, width=width, smb=smb, **placement)


def rough_case(seed):
    """The lines, fronts and options of a random network, as `glacier` takes them."""
    random = np.random.default_rng(seed)
    lines = [rough_line(random, random.uniform(5e3, 40e3))]
    for branch in range(random.integers(0, 6)):
        parent = lines[random.integers(len(lines))]
        size = parent.x.size
        node = random.choice([0, size - 1, size - 2, *random.integers(size, size=7)])
        mouth, heading = (parent.x[node], parent.y[node]), random.uniform(0, 360)
        length = random.uniform(2e3, 20e3)
        lines.append(rough_line(random, length, name=f"b{branch}", mouth=mouth, heading=heading))
    fronts = [random.choice([line.length, *random.choice(line.distance, 1)]) for line in lines]
    fronts[0] = random.choice([fronts[0], random.uniform(0, lines[0].length)])
    options = {
        "alpha": random.choice([-3, -0.3, 0.5, 3, 20]),
        "a": random.choice([np.nan, -5, 10]),
        "melt": random.choice([0, 0, 500]),
        "continuity": random.random() < 0.5,
        "yield_strength": random.uniform(40e3, 300e3),
        "bed_strength": random.choice([np.nan, random.uniform(10e3, 150e3)]),
        "friction_coefficient": random.choice([0, 0, 0.01, 0.2]),
        "ice_temperature": random.uniform(-30, -2),
        "terminus_speed": random.choice([np.nan, np.nan, np.nan, random.uniform(0, 8000)]),
    }
    return lines, fronts, options


def rough_lagged_case(seed):
    """The same under lagged thinning, with speeds that may be zero."""
    lines, fronts, options = rough_case(seed)
    random = np.random.default_rng([seed, 1])
    lines = [
        replace(line, speed=random.choice([0, 300, 5000]) * random.random(line.x.size))
        for line in lines
    ]
    closure = random.choice(["balance", "no_inflow"])
    return lines, fronts, options | {"thinning": "lagged", "closure": str(closure)}
