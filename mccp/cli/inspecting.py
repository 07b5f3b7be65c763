"""`mccp inspect`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from mccp.cli.options import InstanceOptions, with_instance_options
from mccp.cli.terminal import say, show_lines


@with_instance_options
def inspect(
    given: InstanceOptions,
    file: Annotated[Path, Argument(help="The instance, as for solve.")],
) -> None:
    """Show how the files are understood: columns, joins, totals and sample distances."""
    from mccp.report.inspection import inspection

    for place, (title, lines) in enumerate(inspection(given.read(file, quietly=True)).items()):
        say(("\n" if place else "") + title)
        show_lines(lines, indent=2)
