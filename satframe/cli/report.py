"""`satframe report`."""

from pathlib import Path

import click

from satframe.cli.output import say


@click.command()
@click.argument("folder", metavar="DIR")
def report(folder: str) -> None:
    """Draw the figures and the HTML report of DIR again, from its results."""
    from satframe.experiments import redraw

    redraw(folder)
    say(str(Path(folder, "report.html")))
