"""The built-in experiments: each TOML file here is one."""

from pathlib import Path

from satframe import hookimpl


@hookimpl
def satframe_experiments() -> list[Path]:
    return sorted(Path(__file__).parent.glob("*.toml"))
