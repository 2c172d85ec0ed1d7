"""An experiment's folder: results.json, results.csv, and the single runs of each result."""

import io
import json
import os
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from satframe.errors import InputError, shown, warn
from satframe.experiments.results import SETTINGS, Entry, Results
from satframe.simulation.results import MEASURES, Regret, Result, Sample
from satframe.tables import write_csv
from satframe.tables.decoding import read_text, shown_path
from satframe.versions import mismatch

FORMAT, VERSION = "satframe results", 1
_OURS = ("results.json", "results.csv", "report.html", "runs", "figures")
_REGRETS = MEASURES[:2]
_DAMAGE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error)
_ELSEWHERE = "choose another folder, or delete this one"


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path, self.name = Path(path).expanduser(), shown_path(path)

    def write(self, name: str, content: str | bytes) -> None:
        """A file appears whole or not at all, even if the process is killed."""
        data = content.encode(errors="replace") if isinstance(content, str) else content
        target = self.path / name
        partial = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                with partial.open("wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(target)
            finally:
                partial.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot write {name} in {self.name} ({error.strerror}): "
                "give a folder that you may write to, on a disk with room"
            ) from None

    def claim(self, record: dict[str, Any]) -> dict[str, Result]:
        """Note what is to be run, and return what is finished. Other results are left alone."""
        finished: dict[str, Result] = {}
        if os.path.exists(self.path / "results.json"):  # noqa: PTH110 (it raises nothing)
            stored = self.load()
            wanted = {entry["key"] for entry in record["results"]}
            for entry, result in zip(stored.entries(), stored, strict=True):
                if entry["key"] not in wanted:
                    raise InputError(
                        f"{self.name} holds results of {_difference(entry, record)}: {_ELSEWHERE}"
                    )
                finished[entry["key"]] = result
            other = mismatch(stored.record["packages"])
            if other and finished and finished.keys() != wanted:
                raise InputError(f"{self.name} holds results of {other}: {_ELSEWHERE}")
            if other and finished:
                warn(f"nothing was run: {self.name} holds the results of {other}")
            if finished:
                record["packages"] |= stored.record["packages"]
            for key in wanted - finished.keys():  # a stray file must not pass for one of these
                (self.path / f"runs/{key}.npz").unlink(missing_ok=True)
        elif taken := [name for name in _OURS if os.path.lexists(self.path / name)]:
            raise InputError(f"{self.name} already has a {taken[0]}: choose another folder")
        self._write_record(Results(record, finished))
        return finished

    def keep(self, key: str, result: Result) -> None:
        arrays: dict[str, Any] = {name: getattr(result, name).values for name in MEASURES}
        for name in _REGRETS:
            regret = getattr(result, name)
            arrays |= {f"{name}_curve": regret.curve, f"{name}_curve_se": regret.curve_se}
        buffer = io.BytesIO()
        np.savez_compressed(buffer, times=result.times, compiled=result.compiled, **arrays)
        self.write(f"runs/{key}.npz", buffer.getvalue())

    def save(self, results: Results) -> None:
        self._write_record(results)
        table, rows = io.StringIO(), results.rows()
        write_csv(table, list(rows[0]), [list(row.values()) for row in rows])
        self.write("results.csv", table.getvalue())

    def _write_record(self, results: Results) -> None:
        text = json.dumps(results.record, indent=1, default=str)
        # A list of numbers goes on one line. No string holds a line break, so none is touched.
        flat = re.sub(r"\[\n[-+.,\de\s]+\]", lambda found: "".join(found[0].split()), text)
        self.write("results.json", flat + "\n")

    def load(self) -> Results:
        if not (self.path / "results.json").is_file():
            raise InputError(f"{self.name} has no results.json: give the folder of an experiment")
        try:
            record = json.loads(read_text(self.path / "results.json"))
            if record["format"] != FORMAT:
                raise KeyError("format")
            if record["version"] > VERSION:
                raise InputError(
                    f"{self.name} has results of format version {record['version']}, and this "
                    f"satframe reads up to {VERSION}: upgrade satframe"
                )
            entries = {entry["key"]: entry for entry in record["results"]}
            read = {key: self._read(entry) for key, entry in entries.items()}
            return Results(record, {key: result for key, result in read.items() if result})
        except (json.JSONDecodeError, KeyError, TypeError):
            raise InputError(
                f"results.json in {self.name} is damaged, or not satframe's: choose another folder"
            ) from None

    def _read(self, entry: Entry) -> Result | None:
        path, settings = self.path / f"runs/{entry['key']}.npz", {k: entry[k] for k in SETTINGS}
        if not path.exists():
            return None
        try:
            with path.open("rb") as file, np.load(file) as arrays:
                for name in MEASURES:
                    settings[name] = Sample(arrays[name])
                for name in _REGRETS:
                    curves = arrays[f"{name}_curve"], arrays[f"{name}_curve_se"]
                    settings[name] = Regret(settings[name].values, *curves)
                return Result(**settings, compiled=bool(arrays["compiled"]), times=arrays["times"])
        except _DAMAGE:
            warn(f"{shown_path(path)} is damaged: its result counts as unfinished")
            return None


def _difference(stored: Entry, record: dict[str, Any]) -> str:
    """How a stored result differs from the nearest one that is asked for."""

    def differing(entry: Entry) -> list[str]:
        return [name for name in (*SETTINGS[:-1], "skip") if entry[name] != stored[name]]

    nearest = min(record["results"], key=lambda entry: len(differing(entry)))
    for name in differing(nearest):
        return f"other settings ({name} {shown(stored[name])}, not {shown(nearest[name])})"
    return f"other data or default parameters for {stored['label']} on {shown(stored['problem'])}"


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Load what `run_experiment` or `satframe run --out` kept. It needs no plugin and no data."""
    results = Folder(folder).load()
    if missing := len(results.record["results"]) - len(results):
        warn(f"{missing} of the results in {shown_path(folder)} are unfinished: run it again")
    return results
