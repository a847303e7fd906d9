"""Couple Sermeq, in CSDMS's pymt, to a climate that answers to the glacier's surface.

Usage: python pymt_coupling.py [FIGURE]

Install pymt from conda-forge, as docs/hosts.md says. The pymt of PyPI is another library.
"""

import sys
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from pymt.framework.bmi_bridge import bmi_factory
from pymt.models import Sermeq
from pymt_climate import BALANCE, SURFACE, Climate


def coupled(rise, folder):
    """The year, the front in km and sea level in mm, as the snowline rises by `rise` m a year."""
    glacier, climate = Sermeq(), bmi_factory(Climate)()
    keys = {"flowlines": "example:fjord.csv", "terminus": 55e3, "closure": "continuity"}
    glacier.initialize(*glacier.setup(folder, **keys, start_year=2000, end_year=2100))
    climate.initialize()
    climate.set_value(Climate.RISE, rise)
    for year in range(101):
        glacier.update_until(year, units="year")
        climate.update_until(year, units="year")
        climate.set_value(SURFACE, glacier.get_value(SURFACE))
        glacier.set_value(BALANCE, climate.get_value(BALANCE, units=glacier.var[BALANCE].units))
        front = glacier.get_value("glacier_terminus__position", units="km")
        sea = glacier.get_value("glacier_ice__sea_level_contribution", units="mm")
        yield 2000 + year, front[0], sea[0]
    glacier.finalize()


figure, (fronts, seas) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for rise in (0.0, 5.0, 10.0):
    with TemporaryDirectory() as folder:
        years, front, sea = np.array(list(coupled(rise, folder))).T
    fronts.plot(years, front, label=f"{rise:g} m a year")
    seas.plot(years, sea)
    print(f"snowline rising {rise:g} m a year: the front ends at {front[-1]:.2f} km")
fronts.set(xlabel="Year", ylabel="Front (km from the head)")
seas.set(xlabel="Year", ylabel="Sea-level contribution (mm)")
fronts.legend(title="Snowline rises by", frameon=False)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "pymt_coupling.png", dpi=150)
