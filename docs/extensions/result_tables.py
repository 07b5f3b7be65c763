"""The benchmark tables that sum up or join the stored results. The pages name them."""

from collections.abc import Callable

import pandas as pd
from result_files import Results, in_natural_order, share

TABLES: dict[str, Callable[[Results], pd.DataFrame]] = {}
_REACHED = 0.001  # percent: published values are rounded
_ABOVE = "above the best known, %"


def table(function: Callable[[Results], pd.DataFrame]) -> Callable[[Results], pd.DataFrame]:
    TABLES[function.__name__] = function
    return function


def _by(runs: pd.DataFrame, key: str, row: Callable[[pd.DataFrame], dict]) -> pd.DataFrame:
    return pd.DataFrame({key: name, **row(part)} for name, part in runs.groupby(key, sort=False))


def _across(runs: pd.DataFrame, values: str, over_seeds: str = "mean") -> pd.DataFrame:
    """Return instances down the side, and methods across."""
    methods = runs["method"].str.replace(r" warm_start=greedy|iterated:", "", regex=True)
    return runs.assign(method=methods).pivot_table(
        values, "instance", "method", over_seeds, sort=False
    )


def _compared(frame: pd.DataFrame, columns: pd.Index) -> pd.DataFrame:
    frame.attrs["compared"] = list(columns)
    return frame


def _quality(above: pd.Series, status: pd.Series) -> dict:
    return {
        "at the best known": share(above <= _REACHED),
        "mean above it, %": above.mean(),
        "worst, %": above.max(),
        "proven": (status == "optimal").sum(),
    }


def _families(results: Results, names: dict[str, str]) -> pd.DataFrame:
    rows = []
    for name, family in names.items():
        runs = results.read(name)
        rows.append({"family": family, **_quality(runs["above_percent"], runs["status"])})
    return pd.DataFrame(rows)


@table
def peers(results: Results) -> pd.DataFrame:
    others = results.read("peers").query("other in ('spopt', 'k-means-constrained, mean')")
    others = others.assign(peer=others["other"].str.removesuffix(", mean"))
    others = others[
        ["peer", "instance", "its_objective", "its_seconds", "our_seconds", "our_objective"]
    ]
    milp = results.read("facilities-milp").assign(peer="HiGHS")
    milp = milp[["peer", "instance", "milp", "milp_seconds_to_best", "auto_seconds", "auto"]]
    fits = (
        results.read("estimators").dropna(subset="its_inertia").assign(peer="k-means-constrained")
    )
    fits = fits[["peer", "data", "its_inertia", "its_seconds", "seconds", "inertia"]]
    header = ["peer", "task", "its objective", "its seconds", "ours to reach it", "our objective"]
    frame = pd.concat(part.set_axis(header, axis=1) for part in (milp, others, fits))
    return frame.round({"its objective": 0, "our objective": 0})


@table
def auto_by_family(results: Results) -> pd.DataFrame:
    runs = results.read("auto-small", "auto-cpmp")
    runs["family"] = runs["problem"].str.upper() + ", " + runs["group"].str.split().str[0]
    return _by(
        runs,
        "family",
        lambda part: (
            _quality(part["gap_to_best_known"], part["status"])
            | {"seconds to best": part["time_to_best"].mean(), "MB": part["peak_memory_mb"].max()}
        ),
    )


@table
def auto_on_cccp(results: Results) -> pd.DataFrame:
    runs = results.read("auto-cccp", "auto-doni").set_index("instance")
    peer = results.of_others("PR-TS")["value"]
    columns = {
        "auto": runs["objective"],
        "seconds to best": runs["time_to_best"].round(),
        _ABOVE: runs["gap_to_best_known"],
        "PR-TS": peer,
        "above PR-TS, %": (100 * (runs["objective"] / peer - 1)).round(2),
    }
    return in_natural_order(pd.DataFrame(columns))


def _certified(runs: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "instance": runs["instance"],
        "first plan, seconds": runs["time_to_first"],
        "seconds": runs["seconds"].round(),
        "objective": runs["objective"].round(),
        "certified gap, %": 100 * runs["own_gap"],
        "MB": runs["peak_memory_mb"],
    }
    return pd.DataFrame(columns)


@table
def cpmp_gaps(results: Results) -> pd.DataFrame:
    return _certified(results.read("gaps", "auto-million").query("problem == 'cpmp'"))


@table
def more_time(results: Results) -> pd.DataFrame:
    return _certified(results.read("auto-scale"))


@table
def cccp_gaps(results: Results) -> pd.DataFrame:
    runs = results.read("gaps").query("problem == 'cccp'")
    distances = runs["group"].str.contains("squared").map({False: "plain", True: "squared"})
    runs = runs.assign(distances=distances, file=runs["instance"].str.split().str[0])
    return (100 * runs.pivot(index="distances", columns="file", values="own_gap")).reset_index()


def _proofs(part: pd.DataFrame, gap: pd.Series) -> dict:
    is_proven = part["status"] == "optimal"
    return {
        "proven": share(is_proven),
        "median seconds": part["seconds"][is_proven].median(),
        "most seconds": part["seconds"][is_proven].max(),
        "widest gap left, %": gap[~is_proven].max(),
    }


@table
def exact_by_family(results: Results) -> pd.DataFrame:
    runs = pd.concat([results.read("exact"), results.read("exact-tsplib").assign(group="TSPLIB")])
    return _by(runs, "group", lambda part: _proofs(part, 100 * part["own_gap"]))


@table
def generated_cccp_proofs(results: Results) -> pd.DataFrame:
    runs = results.read("cccp-proofs-generated", "cccp-proofs-islands", "cccp-proofs-shops")
    return _by(runs, "instance", lambda part: _proofs(part, part["gap"]))


@table
def seeds(results: Results) -> pd.DataFrame:
    runs = results.read("seeds-x", "seeds-paper", "seeds-full")
    return runs.set_index("instance")["worst_above_percent"].rename("worst seed, %").reset_index()


@table
def other_families(results: Results) -> pd.DataFrame:
    ufl, jobs = results.read("families-ufl"), results.read("families-assignment")
    is_dense, is_d = ufl["instance"].str.startswith("g"), jobs["instance"].str.startswith("d")
    parts = {
        "dense facility location, 10 s": ufl[is_dense],
        "projective planes and large gaps, 30 s": ufl[~is_dense],
        "assignment, types C and E, 30 s": jobs[~is_d],
        "assignment, type D, 30 s": jobs[is_d],
        "p-median, 60 s": results.read("families-pmedian"),
    }
    return pd.DataFrame(
        {"family": name, **_quality(runs["above_percent"], runs["status"])}
        for name, runs in parts.items()
    )


@table
def beside_pam(results: Results) -> pd.DataFrame:
    names = {"pam_seconds": "FasterPAM, seconds", "above_percent": "auto above it, %"}
    return results.read("families-pam")[["points", "p", *names]].rename(columns=names)


@table
def race(results: Results) -> pd.DataFrame:
    runs = results.read("race")
    is_proven = runs[["auto", "highs"]].isin(["optimal", "infeasible"])
    is_quick = is_proven["highs"] & (runs["highs_seconds"] <= 2)
    row = {
        "questions": len(runs),
        "auto is over 0.2% behind": (runs["behind_percent"] > 0.2).sum(),
        "auto proves": is_proven["auto"].sum(),
        "of those that HiGHS proves in 2 s": share(is_proven["auto"][is_quick]),
        "of the others, over 0.2% ahead": share(runs["behind_percent"][~is_proven["auto"]] < -0.2),
    }
    return pd.DataFrame([row])


@table
def more_choices(results: Results) -> pd.DataFrame:
    runs = results.read("more-choices")
    return _by(
        runs, "question", lambda part: {"worst of three seeds, %": part["worse_percent"].max()}
    )


@table
def facilities(results: Results) -> pd.DataFrame:
    names = {
        "facilities-holmberg": "Holmberg, 5 s",
        "facilities-holmberg-exact": "Holmberg, exact, 60 s",
        "facilities-yang": "Yang and OR-Library, 60 s",
        "facilities-tbed1": "Avella and Boccia, 120 s, two seeds",
        "facilities-territories": "school areas, 60 s",
    }
    return _families(results, names)


@table
def smaller_offers(results: Results) -> pd.DataFrame:
    names = {"gap_percent": "certified gap, %", "above_percent": "above the better offer, %"}
    return results.read("facilities-networks")[["clients", "sites", "p", *names]].rename(
        columns=names
    )


@table
def territories(results: Results) -> pd.DataFrame:
    names = {
        "territories-fixed": "school areas with given sites, 30 s",
        "territories-open": "school areas with opening costs, 60 s",
        "territories-tracts": "states by tract, 60 s",
    }
    return _families(results, names)


@table
def counties(results: Results) -> pd.DataFrame:
    runs = results.read("territories-counties")
    return _by(
        runs, "status", lambda part: {"states": len(part), "most seconds": part["seconds"].max()}
    )


@table
def radii(results: Results) -> pd.DataFrame:
    runs = pd.concat([results.read("goals-radii"), results.read("goals-capacitated")])
    runs["family"] = runs["instance"].str.replace(r"^(pmedcap|pmed|SJC).*", r"\1", regex=True)
    return _by(
        runs,
        "family",
        lambda part: {
            "at the published radius": share(part["reached_at"].notna()),
            "most seconds to reach it": part["reached_at"].max(),
            "worst, %": (100 * (part["radius"] / part["published"] - 1)).round(2).max(),
            "proven": part["proven"].sum(),
        },
    )


@table
def split_demand(results: Results) -> pd.DataFrame:
    runs = results.read("networks-split").set_index("instance")
    columns = {
        _ABOVE: runs["above_percent"],
        "seconds to 0.05%": runs["seconds_to_0.05"],
        "certified gap, %": runs["gap_percent"],
        "seconds to the proof": runs["seconds"].where(runs["status"] == "optimal"),
        "exact's seconds": results.read("networks-exact").set_index("instance")["seconds"],
        "published seconds": results.of_others("split")["seconds"],
    }
    return in_natural_order(pd.DataFrame(columns))


@table
def clustering_search(results: Results) -> pd.DataFrame:
    runs, paper = results.read("papers-cs"), results.of_others("cs")
    best = _across(runs, "objective", "min").assign(paper=paper["value"]).dropna(subset="paper")
    frame = best.assign(
        **{"cs, seconds": _across(runs, "seconds")["cs"], "paper, seconds": paper["seconds"]}
    )
    return _compared(in_natural_order(frame), best.columns)


@table
def mixture(results: Results) -> pd.DataFrame:
    runs, paper = results.read("papers-em"), results.of_others("em")["value"]
    best = _across(runs, "objective", "min").set_axis(["em", "without the reduction"], axis=1)
    best["paper"] = paper.rename(lambda name: name.split()[0])
    frame = best.dropna().assign(seconds=_across(runs, "seconds").iloc[:, 0])
    return _compared(in_natural_order(frame), best.columns)


@table
def warm_starts(results: Results) -> pd.DataFrame:
    runs = results.read("warm-starts")
    steps = runs["start_objective"].map("{:.0f} → ".format) + runs["objective"].map("{:.0f}".format)
    runs = runs.assign(start=runs["method"].str.partition("=")[2], steps=steps)
    return runs.pivot(index="instance", columns="start", values="steps").reset_index()


@table
def iterated(results: Results) -> pd.DataFrame:
    runs = results.read("iterated")
    costs = _across(runs, "objective")
    frame = costs.assign(start=runs.groupby("instance")["start_objective"].mean())
    return _compared(frame.round().reset_index(), costs.columns)


@table
def authors_files(results: Results) -> pd.DataFrame:
    runs = results.read("authors")
    frame = _across(runs, "objective").assign(logged=results.of_others("authors")["value"])
    frame["auto's LBD, %"] = _across(runs, "lbd")["auto"].round()
    return in_natural_order(frame)


def _above(costs: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Return the reference's column, and the others in percent above it."""
    others = 100 * costs.drop(columns=reference).div(costs[reference], axis=0) - 100
    return pd.concat([costs[reference], others], axis=1)


@table
def matheuristics_side_by_side(results: Results) -> pd.DataFrame:
    frame = _above(_across(results.read("matheuristics"), "objective"), "auto")
    return _compared(in_natural_order(frame), frame.columns[1:])


@table
def learned_reduction(results: Results) -> pd.DataFrame:
    frame = results.read("reductions").set_index("instance").filter(like="above_percent")
    frame.columns = frame.columns.str.removesuffix(" above_percent")
    return _compared(frame.reset_index(), frame.columns)


@table
def matheuristics_on_variants(results: Results) -> pd.DataFrame:
    runs = results.read("variants")
    frame = _across(runs.assign(instance=runs["group"].str.split().str[-1]), "lbd")
    return _compared(frame.rename_axis("variant").reset_index(), frame.columns)


@table
def study_on_highs(results: Results) -> pd.DataFrame:
    names = {
        "greedy_lbd": "greedy", "vf_lbd": "vf", "vf_seconds": "vf, seconds", "hsrvf_lbd": "hsrvf",
        "hsrvf_seconds": "hsrvf, seconds", "vf_forces_all_sites": "vf forces all sites, of 10",
    }  # fmt: skip
    frame = results.read("paper-size-fixing")[["group", *names]].rename(columns=names)
    return _compared(frame, pd.Index(["greedy", "vf", "hsrvf"]))


@table
def losses(results: Results) -> pd.DataFrame:
    runs = results.read("mccp-study-native").dropna(subset=["objective", "recall"])
    return _by(
        runs,
        "method",
        lambda part: {
            "solved": len(part),
            "arcs kept, %": 100 - part["arcs_removed"].mean(),
            "forces all sites": (part["sites_forced"] >= part["p"]).sum(),
            "recall, %": 100 * part["recall"].mean(),
            "least loss, %": 100 * part["loss_least"].mean(),
            "most loss, %": 100 * part["loss_most"].mean(),
            "seconds": part["seconds"].mean(),
        },
    )


@table
def switches(results: Results) -> pd.DataFrame:
    runs = results.read("auto-parts")
    frame = _above(_across(runs, "objective"), "auto")
    default = runs.query("method == 'auto'").groupby("instance")["objective"]
    frame.insert(1, "spread", 100 * (default.max() / default.min() - 1))
    return frame.rename(columns=lambda name: name.removeprefix("auto ")).reset_index()


@table
def ejection_chains(results: Results) -> pd.DataFrame:
    frame = _above(_across(results.read("chains"), "objective"), "auto chains=True")
    return frame.set_axis(["with chains", "without them, % more"], axis=1).reset_index()


@table
def counted_runs(results: Results) -> pd.DataFrame:
    names = {"above_percent": "above the timed runs, %", "spread_percent": "their spread, %"}
    return results.read("counted").drop(columns="met").rename(columns=names)


@table
def planted_plans(results: Results) -> pd.DataFrame:
    ratio = results.read("binding_rules-planted")["over_planted"]
    row = {
        "instances": len(ratio),
        "at most 1% above the planted cost": (ratio <= 1.01).sum(),
        "1 to 10% above": ratio.between(1.01, 1.1, "right").sum(),
        "more": (ratio.between(1.1, float("inf"), "neither")).sum(),
        "no plan": (~(ratio < float("inf"))).sum(),
    }
    return pd.DataFrame([row])


@table
def certified_under_rules(results: Results) -> pd.DataFrame:
    runs = results.read("binding_rules-accounts", "binding_rules-sites")
    return runs[["instance", "seconds", "gap_percent"]].rename(
        columns={"gap_percent": "certified gap, %"}
    )


@table
def shapes_against_rules(results: Results) -> pd.DataFrame:
    return _by(
        results.read("shapes_and_rules"),
        "rule",
        lambda part: {
            "with a plan": share(part["change_percent"].notna()),
            "proven impossible": (part["status"] == "infeasible").sum(),
            "worst change of the cost, %": part["change_percent"].max(),
        },
    )


@table
def whole_jobs(results: Results) -> pd.DataFrame:
    runs = results.read("timing")
    runs = runs.assign(through=runs["through"].mask(runs["job"].str.contains("0000"), runs["job"]))
    seconds = runs.groupby(["through", "clients"], sort=False)["seconds"].agg(
        ["size", "median", "max"]
    )
    return seconds.set_axis(["jobs", "median seconds", "most seconds"], axis=1).reset_index()


@table
def deadlines(results: Results) -> pd.DataFrame:
    runs = results.read("deadlines").fillna({"rule": "none"})
    return _by(
        runs,
        "rule",
        lambda part: {
            "commands": len(part),
            "most seconds past the limit": (part["seconds"] - part["limit"]).max(),
        },
    )


@table
def stops(results: Results) -> pd.DataFrame:
    runs = results.read("stops-delays")
    return _by(runs, "clients", lambda part: {"most seconds to stop": part["longest_delay"].max()})


@table
def app_steps(results: Results) -> pd.DataFrame:
    return results.read("app").pivot_table("seconds", "data", "step", sort=False).reset_index()


@table
def first_runs(results: Results) -> pd.DataFrame:
    runs = results.read("installs")
    shown = runs[runs["what"].str.contains("first run$|^mccp|small solve")]
    return shown[["what", "seconds"]].rename(columns={"what": "job"})
