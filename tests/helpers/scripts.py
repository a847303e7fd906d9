"""Run an example, a host, or the lines in the manual, as a user would."""

import os
import subprocess
import sys

from matplotlib.image import imread

from helpers import ROOT
from helpers.manual import code_blocks

# Open MPI stays on this machine, and may share its cores or run as root, as in a container.
MPI = {
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


def run_example(name, folder):
    """Returns what it prints, once it has drawn a figure that is not blank."""
    figure = folder / "figure.png"
    done = subprocess.run(
        [sys.executable, ROOT / "examples" / name, figure],
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert imread(figure).std() > 0.05
    return done.stdout


def run_manual(name, heading, names):
    """Run the Python under a page's heading, with these names defined. It adds its own to them."""
    for block in code_blocks(name, heading):
        exec(block, names)
