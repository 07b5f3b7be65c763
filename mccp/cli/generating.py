"""`mccp generate` and `mccp examples`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from mccp.cli.options import EachOptionOnce, example
from mccp.cli.terminal import say

app = Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Write a seeded instance to a folder."
)
Out = Annotated[Path, Option(help="The folder to write; `mccp solve FOLDER` reads it.")]
Seed = Annotated[int, Option(help="The same seed gives the same instance.")]


@app.command(cls=EachOptionOnce, epilog=example("generate paper --group 2 --out group2"))
def paper(
    out: Out,
    group: Annotated[int, Option(help="1 to 10: from 250 to 8,000 clients.")] = 1,
    index: Annotated[int, Option(help="1 to 10: the number of sites and of types.")] = 10,
    seed: Seed = 0,
    round_p: Annotated[
        str, Option(help="p is a quarter of the sites, rounded up, or down as by the authors.")
    ] = "up",
    clients: Annotated[int | None, Option(help="Any size, in place of a group's.")] = None,
) -> None:
    """An instance of the MCCP paper's test bed."""
    from mccp.io.generators import paper_instance, write_folder

    write_folder(instance := paper_instance(group, index, seed, round_p, clients), out)
    say(f"wrote {out}: {instance}")


@app.command(cls=EachOptionOnce, epilog=example("generate tight --clients 200 -p 10 --out towns"))
def tight(
    out: Out,
    clients: Annotated[int, Option(help="The number of clients.")],
    p: Annotated[int, Option("-p", help="The number of centres.")],
    fill: Annotated[float, Option(help="Demand as a share of the capacity of p centres.")] = 0.9,
    sites: Annotated[int, Option(help="Separate sites, for MCCP; 0 for CPMP and CCCP.")] = 0,
    types: Annotated[int, Option(help="The number of demand types.")] = 1,
    seed: Seed = 0,
) -> None:
    """Towns on a plane, with capacities that bind."""
    from mccp.io.generators import tight_instance, write_folder

    write_folder(instance := tight_instance(clients, p, fill, sites, types, seed), out)
    say(f"wrote {out}: {instance}")


def examples(into: Annotated[Path, Argument(help="The folder.")] = Path("data")) -> None:
    """Copy the manual's example files into a folder."""
    from mccp.io.examples import EXAMPLES, copy_examples

    say(f"{copy_examples(into)} has {', '.join(EXAMPLES)}")
