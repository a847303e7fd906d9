"""Run an example as a user would."""

import os
import subprocess
import sys

from conftest import ROOT
from matplotlib.image import imread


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
