"""The stand-alone harness: bmi-tester, and then what it leaves out."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from sermeq._base.errors import require_extra
from sermeq._bmi.check import control, mistakes, values
from sermeq._bmi.check.candidate import Candidate, CheckError, one_line
from sermeq._bmi.check.tester import BmiTester
from sermeq._bmi.choice import ComponentChoice, choose_component
from sermeq._io.files import PathLike, scratch_folder

if TYPE_CHECKING:
    import pandas as pd

_CHECKS: dict[str, Callable[[Candidate], str]] = {
    "grids": values.check_grids,
    "get_value": values.check_get_value,
    "set_value": values.check_set_value,
    "pointers": values.check_pointers,
    "indices": values.check_indices,
    "update_until": control.check_update_until,
    "instances": control.check_instances,
    "restart": control.check_restart,
    "mistakes": mistakes.check_refusals,
}


def check(config: PathLike, *, component: ComponentChoice = None) -> pd.DataFrame:
    """Put a component through bmi-tester, and through the calls that bmi-tester leaves out.

    Args:
        config: What the component is initialised with. Its `save_state` is not written.
        component: A BMI class, its name if it is one of ours, or "module:Class". By default,
            the component whose keys the config has. A class must be importable.

    Returns:
        A row for each check, with its `status`, "passed" or "failed", and a `detail`.

    Raises:
        InputError: The config is wrong, so that nothing could be checked.
    """
    require_extra("check", "bmi_tester", "pytest")
    import pandas as pd

    chosen = choose_component(config, component)
    with scratch_folder("sermeq-check-") as folder:
        candidate = Candidate(chosen, Path(config), folder)
        tester = BmiTester(candidate)
        checks = {
            "bmi-tester": tester.check_tests,
            "bmi-tester's skips": tester.check_skips,
        } | _CHECKS
        rows = {name: _run_check(function, candidate) for name, function in checks.items()}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["status", "detail"])
    table.index.name, table.attrs["component"] = "check", chosen.__name__
    return table


def _run_check(function: Callable[[Candidate], str], candidate: Candidate) -> tuple[str, str]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of made-up inputs
            return "passed", function(candidate)
    except CheckError as error:
        return "failed", one_line(error)
    except Exception as error:  # noqa: BLE001  A broken component may raise anything.
        return "failed", one_line(f"{type(error).__name__}: {error}")
