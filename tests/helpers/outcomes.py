"""Made outcomes of a hindcast, whose scores are known."""

import numpy as np

from sermeq._flowline.network import Flowline, Network
from sermeq._hindcast.outcome import SIMULATED, Backdrop, ObservedFront, Outcome

START = 50_000.0
DATES = (2007.0, 2008.0, 2009.0, 2013.0, 2015.0)


def made_outcome(id, observed=-100.0, simulated=-300.0, dates=DATES, origin=(0.0, 0.0), **fields):
    """A straight glacier that flows east, whose fronts move steadily and span 400 m."""
    distance = np.arange(0, 60_001, 150.0)
    x, y = origin[0] + distance, np.full(distance.size, origin[1])
    bed = 200 - distance / 100 + 60 * np.sin(distance / 2000)
    years = np.arange(2007, 2015.1, 0.25)
    positions = START + simulated * (years - 2007)

    def surface(front):
        return np.where(distance <= front, np.sqrt(80**2 + 30 * np.abs(front - distance)), np.nan)

    def front(year):
        position = START + observed * (year - 2007)
        line = np.add(origin, [[position + 200, -2e3], [position - 200, 0], [position + 200, 2e3]])
        return ObservedFront(year, position, position - 200, position + 200, line)

    trunk = Flowline("trunk", distance, x, y, bed, 0 * x + 4e3, surface(START) + 20, 0 * x)
    east, north = np.linspace(-5e3, 65e3, 100), np.linspace(25e3, -25e3, 70)
    speed = 10 + np.outer(np.exp(-((north / 4e3) ** 2)), np.exp(east / 7e3))
    made = {
        "name": f"Sermia {id}",
        "status": SIMULATED,
        "network": Network.join([trunk]),
        "fronts": tuple(map(front, dates)),
        "years": years,
        "positions": positions,
        "first_surface": surface(positions[0]),
        "last_surface": surface(positions[-1]),
        "yield_strength": 140e3,
        "closure": "no_inflow",
        "misfit": 20.0,
        "water_depth": 250.0,
        "sea_level_contribution": 1e-5,
        "committed_contribution": 1e-5,
        "backdrop": Backdrop("speed", origin[0] + east, origin[1] + north, speed),
    }
    return Outcome(str(id), **(made | fields))


def island_outcomes(count):
    """Glaciers around an island, of which every fifth is left out."""
    random = np.random.default_rng(4)
    angles = np.linspace(-2, -8, count)
    return [
        Outcome(str(n), f"Sermia {n}", "no data", "the bed has no values here")
        if n % 5 == 0
        else made_outcome(
            n,
            observed=random.normal(-80, 120),
            simulated=30 - random.lognormal(5, 1.2),
            origin=(5e5 * np.cos(angle), 1.1e6 * np.sin(angle)),
            water_depth=random.uniform(0, 500),
            yield_strength=random.uniform(50e3, 250e3),
        )
        for n, angle in enumerate(angles, start=1)
    ]
