"""The files that sum up a hindcast: glaciers.csv, scores.json and report.html."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sermeq._hindcast.loss import Basins, loss_scores
from sermeq._hindcast.outcome import Backdrop, Outcome
from sermeq._hindcast.scoring import COLUMNS, ScoredGlacier, overall_scores, score_glacier
from sermeq._io.export import write_csv, write_json, write_text

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
TABLE, SCORES, REPORT = "glaciers.csv", "scores.json", "report.html"


def write_results(
    outcomes: Iterable[Outcome],
    folder: Path,
    basins: Basins | None = None,
    *,
    report: bool = True,
    title: str = "",
    config: str = "",
    inputs: str = "",
    overview: Backdrop | None = None,
    workers: int | None = 1,
) -> pd.DataFrame:
    """Score the glaciers and write the files. The table's `attrs["scores"]` holds the scores.

    Args:
        outcomes: One for each glacier asked for, in the order of the table.
        folder: Where the files go.
        basins: Their observed loss, if the glaciers' is to be scored too.
        report: Whether to write the page.
        title: What to call the run on the page, such as the name of its config.
        config: The run's keys as YAML, for the page to show.
        inputs: A line for each file that was read and each guess, for the page too.
        overview: A raster of the whole region, to lie under the map of all glaciers.
        workers: How many processes draw the glaciers' charts. None is one for each core.
    """
    glaciers = [score_glacier(outcome) for outcome in outcomes]
    scores = overall_scores(glaciers)
    if basins:
        scores["loss"] = loss_scores(basins, [glacier.outcome for glacier in glaciers])
    table = _write_table(glaciers, folder)
    write_json(folder / SCORES, scores, FORMAT_VERSION)
    table.attrs["scores"] = scores
    if report:
        from sermeq._hindcast.report.content import render_report

        text = render_report(
            glaciers, scores, title, config, overview, FORMAT_VERSION, inputs, workers
        )
        write_text(folder / REPORT, text)
    return table


def write_glacier_table(outcomes: Iterable[Outcome], folder: Path) -> pd.DataFrame:
    """Write glaciers.csv alone, with empty cells where there is no result."""
    return _write_table([score_glacier(outcome) for outcome in outcomes], folder)


def _write_table(glaciers: Sequence[ScoredGlacier], folder: Path) -> pd.DataFrame:
    import pandas as pd

    columns = {name: [glacier.row[name] for glacier in glaciers] for name in COLUMNS}
    write_csv(folder / TABLE, columns, FORMAT_VERSION)
    return pd.DataFrame(columns)


def is_our_report(path: Path) -> bool:
    return path.is_file() and b'<meta name="generator" content="sermeq ' in path.read_bytes()[:1000]
