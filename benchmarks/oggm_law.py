"""What a call of CalvingLaw costs, beside one of OGGM's own law."""

import runpy
from functools import partial
from pathlib import Path

from measure import report, seconds
from oggm import cfg
from oggm.core.flowline import FluxBasedModel, SemiImplicitModel, k_calving_law

from sermeq.hosts.oggm import CalvingLaw

EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples/oggm_calving_law.py"))
HOSTS = {
    FluxBasedModel: {"do_kcalving": True, "is_tidewater": True},
    SemiImplicitModel: {"do_calving": True},
}

cfg.initialize_minimal(logging_level="ERROR")
for host, switches in HOSTS.items():
    model = host([EXAMPLE["glacier"](80)], mb_model=EXAMPLE["SnowThenMelt"](), **switches)
    model.run_until(1)
    line = model.fls[0]
    front = ((line.thick > 0) & (line.surface_h > 0)).nonzero()[0][-1]
    for gradients in ("yield_surface", "host"):
        laws = CalvingLaw(gradients=gradients), k_calving_law
        calls = [partial(law, model, line, front) for law in laws]
        calls[0]()  # Compiles.
        report(f"{host.__name__}, {gradients} / OGGM's law", *seconds(*calls), at_most=3)
