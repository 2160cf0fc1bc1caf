"""Every optimiser on every antenna, with its default options and the same budget."""

from harness import heading, main, pick, row, seeds, solved

from beamsmith.registry.registry import Registry
from support.lineup import lineup

SEEDS = seeds(3)
EVALUATIONS = pick(2000, 100)
# These run what their options name, so they have no method of their own to compare.
COMPOSED = {"chain", "pymoo", "scipy"}
# The others are too slow to trade off this often.
TRADE_OFFS = ["flat-top", "cosecant", "phase-only", "dolph-20", "trough", "slot"]
# The shipped studies that repeat a paper's method or design, and the metric to compare.
PAPERS = {
    "cosecant-paper": "mask_error",
    "beacon-paper-steps": "hpbw_error_deg",
    "contour-paper": "eoc_directivity_dbi",
}


def table(title, problems, kinds):
    optimisers = [
        label
        for label, each in Registry.installed().classes("optimiser").items()
        if each.objectives in kinds and label not in COMPOSED
    ]
    study = {"problem": problems, "optimiser": optimisers}
    results, _ = solved(study, EVALUATIONS, seeds=SEEDS)
    found = {(each["problem"], each["optimiser"]): each for each in results.comparison()}
    labels = [each["label"] for each in problems]
    heading(
        f"{title}: the median of {len(SEEDS)} seed(s), with {EVALUATIONS} evaluations."
        " In brackets are the feasible runs, where not all were.",
        " | ".join(["", *labels]),
    )
    row("Measure", *(f"`{found[label, 'auto']['measure']}`" for label in labels))
    leaders = {label: median(each) for (label, _), each in found.items() if each["rank"] == 1}
    for optimiser in optimisers:
        row(f"`{optimiser}`", *(cell(found[p, optimiser], leaders[p]) for p in labels))


def median(found):
    return "-" if found["median"] is None else f"{found['median']:.4g}"


def cell(found, leader):
    if found["skipped"]:
        return ""
    text = f"**{leader}**" if median(found) == leader != "-" else median(found)
    feasible = round(found["feasible_share"] * len(SEEDS))
    return text if feasible == len(SEEDS) else f"{text} ({feasible})"


def one_objective():
    table("One objective", list(lineup().values()), ("one", "any"))


def trade_offs():
    fronts = [
        lineup()[label] | {"trade_off": True, "front_points": pick(40, 5)} for label in TRADE_OFFS
    ]
    table("Trade-offs", fronts, ("several", "any"))


def papers():
    heading("The papers' methods and designs in our models.", "Study | Run | Measure | Value")
    for name, metric in PAPERS.items():
        for run in solved(name, seeds=1)[0]:
            row(f"`{name}`", run.name, f"`{metric}`", f"{run.best[metric]:.4g}")


if __name__ == "__main__":
    main(papers, one_objective, trade_offs)
