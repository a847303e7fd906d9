"""Run the real ISSM, whose tree is at ISSM_DIR, through its own Python classes.

Those have names as common as `model` and `helpers`, so this file runs them as a script.
"""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

ISSM_DIR = Path(os.environ.get("ISSM_DIR", "no ISSM"))
PROGRAM = ISSM_DIR / "bin/issm.exe"


def triangles(shape):
    """Two for each square of a (y, x) lattice, anticlockwise and counted from 1."""
    number = np.arange(1, np.prod(shape) + 1).reshape(shape)
    sw, se, nw, ne = number[:-1, :-1], number[:-1, 1:], number[1:, :-1], number[1:, 1:]
    return np.concatenate([np.dstack(part).reshape(-1, 3) for part in ((sw, se, ne), (sw, ne, nw))])


def move_front(folder, fields, lines, years, steps, renewals=1):
    """The level set after ISSM has moved it through a steady flow.

    `fields` are those of `md`, by their dotted names. The Python `lines` set the calving rate, at
    the start of each of `renewals` equal runs.
    """
    from helpers.scripts import MPI

    (folder / "job.pickle").write_bytes(pickle.dumps((fields, lines, years, steps, renewals)))
    done = subprocess.run(
        [sys.executable, "-P", __file__],
        cwd=folder,
        env=os.environ | MPI,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return np.load(folder / "level_set.npy")


def _model(fields):
    from model import model
    from setflowequation import setflowequation

    md = model()
    for name, values in fields.items():
        group, field = name.split(".")
        setattr(getattr(md, group), field, values)
    count = md.mesh.numberofvertices = md.mesh.x.size
    md.mesh.numberofelements = len(md.mesh.elements)
    md.mesh.vertexonboundary, md.mesh.segments = np.zeros(count), np.ones((1, 3))
    md.geometry.base = md.geometry.bed
    md.geometry.surface = md.geometry.base + md.geometry.thickness
    md.mask.ocean_levelset = np.ones(count)
    md.materials.rheology_B = np.full(count, 1.4e8)
    md.materials.rheology_n = np.full(md.mesh.numberofelements, 3.0)
    md.frontalforcings.meltingrate = np.zeros(count)
    md.levelset.spclevelset = np.full(count, np.nan)
    md.levelset.kill_icebergs = 0
    md.transient.deactivateall()
    md.transient.ismovingfront = 1
    md.miscellaneous.name, md.private.solution = "front", "TransientSolution"
    return setflowequation(md, "SSA", "all")


def _run_job():
    import sermeq

    sys.path += sorted({str(path.parent) for path in ISSM_DIR.glob("src/m/**/*.py")})
    sys.path.append(str(ISSM_DIR / "lib"))
    from ismodelselfconsistent import ismodelselfconsistent
    from loadresultsfromdisk import loadresultsfromdisk
    from marshall import marshall

    fields, lines, years, steps, renewals = pickle.loads(Path("job.pickle").read_bytes())
    md = _model(fields)
    md.timestepping.time_step, md.timestepping.final_time = years / steps, years / renewals
    for _ in range(renewals):
        exec(lines, {"sermeq": sermeq, "md": md})
        ismodelselfconsistent(md)
        marshall(md, "front.bin")
        md.toolkits.ToolkitsFile("front.toolkits")
        subprocess.run([PROGRAM, "TransientSolution", Path.cwd(), "front"], check=True)
        md = loadresultsfromdisk(md, "front.outbin")
        md.mask.ice_levelset = md.results.TransientSolution[-1].MaskIceLevelset.ravel()
    np.save("level_set.npy", md.mask.ice_levelset)


if __name__ == "__main__":
    _run_job()
