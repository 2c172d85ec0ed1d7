"""Write a study of the current format into this folder, as a file and as a PostgreSQL dump.

    PYTHONPATH=tests python tests/study/formats/make.py

Run it only for a format that is not yet released. The files of a released format never change.
"""

import inspect
from pathlib import Path

import psycopg
from psycopg import sql

import satframe as sf
from postgres_server import Server
from satframe.study.log.storage import postgres
from satframe.study.log.storage.database import FORMAT

FOLDER = Path(__file__).parent
TABLES = {
    "satframe_studies": " OVERRIDING SYSTEM VALUE",
    "satframe_events": "",
    "satframe_snapshots": "",
}


def play(place):
    """The study has every kind of metric, and enough events for a snapshot."""
    targets = ["p50(ms) <= 100", sf.Target("errors <= 0.5", reward_range=(0, 1))]
    with sf.Study.create(place, arms=["a", "b"], costs=[1, 2], targets=targets) as study:
        study.tell(study.ask(["a"]), {"ms": [500 + step for step in range(300)], "errors": True})
        study.restart()
        study.tell(study.ask(["b"]), {"ms": [60, 70], "errors": [False, False], "host": "x"})
        study.fail(study.ask(["a"]), "out of memory")
        study.cancel(study.ask(["a"]))
        study.add_arms(["c"], [3])
        study.retire_arms(["a"])
        for step in range(30):
            study.tell(study.ask(["b"]), {"ms": [70 + step % 3, 85.5], "errors": False})
        study.ask(["c"])


def dump(url):
    statements = [inspect.cleandoc(postgres._SCHEMA)]
    with psycopg.connect(url) as connection:
        for table, option in TABLES.items():
            rows = connection.execute(f"SELECT * FROM {table} ORDER BY 1, 2").fetchall()
            lines = [", ".join(sql.quote(value, connection) for value in row) for row in rows]
            values = ",\n".join(f"\t({line.strip()})" for line in lines)
            statements.append(f"INSERT INTO {table}{option} VALUES\n{values}")
    return "".join(f"{statement};\n" for statement in statements)


if __name__ == "__main__":
    (FOLDER / f"{FORMAT}.db").unlink(missing_ok=True)
    play(FOLDER / f"{FORMAT}.db")
    with Server() as server:
        play(server.url)
        (FOLDER / f"{FORMAT}.sql").write_text(dump(server.url))
