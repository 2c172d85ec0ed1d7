"""Options that several commands share."""

import click


class Count(click.ParamType):  # type: ignore[type-arg]
    """An integer that may be written 1e9. The API checks its range."""

    name = "N"

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return int(value)
        except ValueError:
            return float(click.FLOAT(value, param, ctx))


threshold = click.option(
    "-S", "--threshold", type=float, help="What is good enough. Default: the problem's usual one."
)
horizon = click.option("-T", "--horizon", type=Count(), help="Steps in a run. Default: 10000.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
