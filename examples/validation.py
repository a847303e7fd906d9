"""Score the bound on five samples of Greenland's fronts, and the thinning on two.

    python examples/validation.py [FOLDER]

It prints the tables of docs/validation.md, and leaves the hindcasts and a figure in FOLDER.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import sermeq

CONFIG = Path(__file__).with_name("greenland_bound.yaml")

NO_OCEAN = {"thermal_forcing": None, "runoff": None}
RECIPES = {
    "`balance`": NO_OCEAN | {"closure": "balance", "bed_strength": None},
    "no inflow, bed fitted": NO_OCEAN,
    "and the ocean's melt": {"thinning": "lagged"},  # which moves no front
}
BOUND = [*RECIPES][-1]
NORTH_WEST = {"termini": "data:termini_northwest/*.shp", "glaciers": None, "start_year": 1985}

LOSS_SAMPLES = {
    "all, 2000-2016": {"glaciers": None, "start_year": 2000, "end_year": 2016},
    "north-west, 1985-2018": NORTH_WEST | {"end_year": 2018},
}
# With no inflow, stretching, mass balance or melt, a front stays where it is put.
STILL_FRONTS = {"closure": "no_inflow", "terminus_mass_balance": 0, "thinning": "lagged"} | NO_OCEAN
GIGATONNES = 3.618e14 * 1020 / 1e12  # in a metre of sea level


def samples():
    paper = pd.read_csv(sermeq.data_path("greenland/paper_glaciers.csv", CONFIG)).GlacierID
    every = pd.read_csv(sermeq.data_path("greenland/glacier_regions.csv", CONFIG)).GlacierID
    others = sorted(set(every) - set(paper))
    return {
        "the paper's, 2006-2014": {},
        "the same, 2000-2006": {"start_year": 2000, "end_year": 2006},
        "the same, 2012-2016": {"start_year": 2012, "end_year": 2016},
        "the others, 2006-2016": {"glaciers": others, "end_year": 2016},
        "north-west, 1985-2019": NORTH_WEST | {"end_year": 2019},
    }


def hindcasts(folder, sample):
    """A sample's table of glaciers under each recipe."""
    return {
        name: sermeq.hindcast(CONFIG, folder / str(n), overrides=sample | keys, report=False)
        for n, (name, keys) in enumerate(RECIPES.items())
    }


def row(*cells):
    return f"| {' | '.join(map(str, cells))} |"


def percent(share):
    return "" if np.isnan(share) else f"{100 * share:.0f} %"


def bound_row(name, tables):
    scores = tables[BOUND].attrs["scores"]
    shares = scores["bound_fraction"], scores["never_outrun_fraction"]
    best = scores["baselines"]["best_rate"]["quantile_loss"]
    rates = scores["median_overshoot"], scores["quantile_loss"], best
    return row(name, scores["judged"], *map(percent, shares), *map(round, rates))


def recipes_row(name, tables):
    """The share bounded and the quantile loss, under each recipe that falls short of the bound."""
    scores = [table.attrs["scores"] for recipe, table in tables.items() if recipe != BOUND]
    shares = (percent(each["bound_fraction"]) for each in scores)
    return row(name, *shares, *(round(each["quantile_loss"]) for each in scores))


def beside_the_paper(tables):
    """Each recipe's overshoot and the paper's, on the glaciers that both judge."""
    figure_s6 = sermeq.data_path("greenland/paper_figure_s6.csv", CONFIG)
    paper = pd.read_csv(figure_s6, dtype={"GlacierID": str})
    judged = {
        name: table.set_index("id").query("bound_holds >= 0") for name, table in tables.items()
    }
    columns = {"the paper": paper.set_index("GlacierID")["overshoot (m year-1)"]}
    columns |= {name: table.overshoot for name, table in judged.items()}
    overshoots = pd.DataFrame(columns).dropna()
    return overshoots, judged[BOUND].observed_rate[overshoots.index]


def paper_rows(overshoots, observed):
    paper = overshoots["the paper"]
    for name, own in overshoots.items():
        loss = np.maximum(0.1 * own, -0.9 * own).mean()
        rates = observed - own
        rho = [rates.corr(other, method="spearman") for other in (observed, observed - paper)]
        held = f"{(own >= 0).sum()} of {own.size}"
        yield row(name, held, f"{own.median():.0f}", f"{loss:.0f}", *(f"{r:.2f}" for r in rho))


def follow_fronts(config, fronts):
    """A glacier's instant and lagged loss, in Gt a year, when its front moves as was observed.

    Every branch's front moves as far as the trunk's. A tributary's waits at its junction until the
    trunk's has passed, and then keeps abreast of it, as the two are one cliff.
    """
    model = sermeq.BmiSermeq()
    model.initialize(str(config))
    positions = model.get_value_ptr("glacier_branch_terminus__position")
    start, times = positions.copy(), fronts.year.to_numpy() - fronts.year.iloc[0]
    model.set_value("glacier_branch_terminus_ice__strain_rate", np.zeros(start.size))
    seen = fronts.position.to_numpy()
    if seen[0] > start[0] + 1:  # The run starts at a grounding line, and a tongue's loss is none.
        seen = np.minimum(seen, start[0])
    end_of_trunk = model.get_value_ptr("glacier_flowline__distance")[
        model.get_value_ptr("glacier_flowline__branch_index") == 0
    ].max()
    changes = seen.clip(0, end_of_trunk) - start[0]
    model.update_until(1e-3)  # A front that is set before the first step starts there.
    for time in np.linspace(0, times[-1], 1 + int(np.ceil(4 * times[-1])))[1:]:
        wanted = (start + np.interp(time, times, changes)).clip(0)
        model.set_value("glacier_branch_terminus__position", wanted)
        placed = positions.copy()
        model.update_until(time)
        assert np.allclose(positions, placed, rtol=0, atol=0.01), f"{config}: a front moved"
    rises = (f"glacier_ice__{kind}sea_level_contribution" for kind in ("committed_", ""))
    return [model.get_value_ptr(name)[0] * GIGATONNES / times[-1] for name in rises]


def losses_behind_observed_fronts(folder, sample):
    """Each glacier's period and losses."""
    table = sermeq.trace(CONFIG, folder, overrides=sample | STILL_FRONTS)
    fronts = pd.read_csv(folder / "fronts.csv", dtype={"id": str}).groupby("id")
    losses = {}
    for glacier in table.query("status == 'traced' and fronts > 1").id:
        own = fronts.get_group(glacier)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Frontal ablation is negative")
            losses[glacier] = (
                *own.year.iloc[[0, -1]],
                *follow_fronts(folder / f"{glacier}.yaml", own),
            )
    return pd.DataFrame(losses, ["start_year", "end_year", "instant", "lagged"]).T


def losses_behind_the_bound(table):
    ran = table.set_index("id").query("status == 'simulated'")
    scale = GIGATONNES / (ran.end_year - ran.start_year)
    return ran[["start_year", "end_year"]].assign(
        instant=ran.committed_sea_level_contribution * scale,
        lagged=ran.sea_level_contribution * scale,
    )


def sum_by_basin(losses):
    """Each basin's losses, and its mean discharge in those years less that of 1972-1989."""
    regions, yearly = (
        pd.read_csv(sermeq.data_path(f"greenland/{name}.csv", CONFIG), dtype={"GlacierID": str})
        for name in ("glacier_regions", "basins_yearly")
    )
    discharge = yearly.pivot(index="year", columns="basin", values="discharge (Gt year-1)")
    rise = discharge - discharge.loc[1972:1989].mean()
    totals = {"start_year": "min", "end_year": "max", "instant": "sum", "lagged": "sum"}
    basins = losses.groupby(regions.set_index("GlacierID").basin).agg(totals)
    basins = basins[basins.index.isin(rise.columns)]
    edges = np.append(rise.index[0] - 1, rise.index) + 0.5  # Its years end in June.
    observed = [
        np.average(rise[name], weights=np.diff(edges.clip(basin.start_year, basin.end_year)))
        for name, basin in basins.iterrows()
    ]
    return basins.assign(observed=observed, none=0.0)


def loss_rows(name, basins):
    observed, is_losing = basins.observed, basins.observed > 0
    yield row(f"**{name}**: {len(basins)} basins, of which {is_losing.sum()} lose", *[""] * 6)
    yield row("observed", f"{observed.sum():.0f}", *[""] * 5)
    for law in ("instant", "lagged", "none"):
        loss = basins[law]
        factors = (loss / observed)[is_losing]
        yield row(
            law if loss.any() else "no loss",
            f"{loss.sum():.0f}",
            percent(factors.between(0.5, 2).mean()),
            f"{factors.median():.2f}",
            percent((loss >= observed).mean()),
            f"{(loss - observed).abs().mean():.2f}",
            f"{loss.corr(observed, method='spearman'):.2f}" if loss.any() else "",
        )


def draw(tables, overshoots, path):
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.8), layout="constrained")
    for name, colour in (("`balance`", "0.7"), (BOUND, "tab:blue")):
        label = "the bound" if name == BOUND else "balance"
        left.scatter(
            -tables[name].observed_rate, -tables[name].simulated_rate, 14, colour, label=label
        )
    left.set(xlabel="Observed retreat (m a year)", ylabel="Simulated retreat (m a year)")
    left.set_title("The bound holds above the diagonal")
    left.legend(frameon=False, loc="lower right")
    right.scatter(overshoots["the paper"], overshoots[BOUND], 14, "tab:blue")
    right.set(xlabel="The paper's overshoot (m a year)", ylabel="Our overshoot (m a year)")
    right.set_title("Glacier by glacier, beside Figure S6")
    for axes in (left, right):
        axes.plot(*[[-4e3, 2e4]] * 2, color="0.3", linewidth=0.8)
        axes.axhline(0, color="0.85", linewidth=0.8, zorder=0)
        axes.axvline(0, color="0.85", linewidth=0.8, zorder=0)
        axes.set_xscale("symlog", linthresh=100)
        axes.set_yscale("symlog", linthresh=100)
        axes.set(xlim=(-4e3, 2e4), ylim=(-4e3, 2e4))
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "validation")
    results = {}
    for number, (name, sample) in enumerate(samples().items()):
        results[name] = hindcasts(folder / f"sample_{number + 1}", sample)
        print(bound_row(name, results[name]), flush=True)
    print("", *map(recipes_row, results, results.values()), sep="\n")

    first = next(iter(results.values()))
    overshoots, observed = beside_the_paper(first)
    print("", *paper_rows(overshoots, observed), sep="\n")
    draw(first, overshoots, folder / "validation.png")
    failed = first[BOUND].query("bound_holds == 0")
    print(failed[["id", "name", "water_depth", "observed_rate", "simulated_rate"]].round())

    for number, (name, sample) in enumerate(LOSS_SAMPLES.items()):
        losses = losses_behind_observed_fronts(folder / f"loss_{number + 1}", sample)
        print("\n".join(loss_rows(name, sum_by_basin(losses))), flush=True)
    losses = losses_behind_the_bound(first[BOUND])
    print("\n".join(loss_rows("the bound's fronts, 2006-2014", sum_by_basin(losses))))
