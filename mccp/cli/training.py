"""`mccp learn` and `mccp tune`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mccp.cli.experiments import Mix, Redo, RetryFailed, Scheduler, Workers, carry_out
from mccp.cli.terminal import say, show_table

if TYPE_CHECKING:
    from mccp.bench.planning import Plan


def learn(
    folder: Annotated[Path, Argument(help="The folder of an experiment that has solved runs.")],
    out: Annotated[Path, Option(help="The model's file, which is JSON.")],
    seed: Annotated[int, Option(min=0, max=2**31, help="The same seed gives the same model.")] = 0,
) -> None:
    """Train a reduction on the best plan of each instance of an experiment."""
    from mccp.bench.learning import learn as learn_from
    from mccp.io.atomic import ensure_writable

    ensure_writable(out)
    model = learn_from(folder, seed, lambda line: say(line, error=True))
    model.save(out)
    say(
        f"wrote {out}, from {model.trained_on['arcs']:,} arcs of {model.trained_on['instances']} "
        f"instances. Use it as the reduction learned({out.as_posix()!r})."
    )


def tune(
    config: Annotated[Path, Argument(help="A TOML file: a method, ranges, and two sets.")],
    out: Annotated[
        Path | None, Option(help="Its folder. Default: runs/ and the file's name.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    retry_failed: RetryFailed = False,
    redo: Redo = False,
    mix: Mix = False,
) -> None:
    """Search a method's parameters on training instances, and test the winner on others."""
    from mccp.bench.provenance import foreign_runs
    from mccp.bench.store import claim_folder, default_folder
    from mccp.bench.tuning import tune as search

    folder, foreign = out or default_folder(config), foreign_runs(redo, mix)

    def carry_out_part(plan: "Plan", part: Path) -> None:
        claim_folder(folder, config)
        carry_out(plan, part, workers, scheduler, retry_failed, foreign)

    tuned = search(config, folder, carry_out_part)
    if tuned.winner:
        say("The best setting on the training instances:")
        for name, value in tuned.winner.items():
            say(f"  {name} = {json.dumps(value, ensure_ascii=False)}")
        rows = [
            (
                name, str(each.instances), "-" if each.percent is None else f"{each.percent:+.3f}",
                str(each.better), str(each.worse), f"{each.unsolved} ({each.unsolved_by_defaults})",
            )
            for name, each in (("train", tuned.train), ("test", tuned.test))
        ]  # fmt: skip
        header = "set", "instances", "cost against the defaults %", "better", "worse"
        show_table((*header, "unsolved runs (defaults)"), rows)
        say("Judge it by the test set: it was chosen for its cost on the other.")
    else:
        say("No trial beat the defaults on the training instances.")
    say(f"wrote tuning.json, scores.svg, train/report.html and test/report.html in {folder}")
