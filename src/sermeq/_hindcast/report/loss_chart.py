"""Each basin's simulated loss against its observed one."""

from collections.abc import Mapping, Sequence
from typing import Any

from sermeq._hindcast.report.chart import Chart, ChartAxis, number

_LINEAR = 0.5  # Gt a year


def losses(basins: Sequence[Mapping[str, Any]]) -> Chart:
    x, y = (
        ChartAxis.around([-1, 1, *(basin[key] for basin in basins)], label, linear=_LINEAR)
        for key, label in (
            ("observed", "Observed loss (Gt a year)"),
            ("simulated", "Simulated loss (Gt a year)"),
        )
    )
    chart = Chart("Simulated against observed loss, by basin", x, y, (480, 440))
    low, high = min(x.low, y.low), max(x.high, y.high)
    chart.line([low, low, high], [low, high, high], "bounded")
    chart.line([low, high], [low, high], "equal")
    for basin in basins:
        observed, simulated = basin["observed"], basin["simulated"]
        tip = f"{basin['basin']}: {number(simulated, 2)} simulated, {number(observed, 2)} observed"
        chart.dot(observed, simulated, "holds" if simulated >= observed else "fails", tip)
    chart.note(0.02, 0.96, "The bound holds", "note")
    chart.note(0.98, 0.02, "The bound fails", "end note")
    return chart
