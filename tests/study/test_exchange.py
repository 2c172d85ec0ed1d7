"""Named metrics, cases and times on their way into a study, and out of it."""

import csv
import io
import os
import pty
import signal
import subprocess
import sys
from collections import Counter
from datetime import UTC, datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import satframe as sf
from support import real_data

TARGETS = ["p95(latency) <= 220", "rps >= 90"]


def records(study):
    return study._history().records


def outcomes(study):
    return [(r.arm, r.metrics, r.cost, r.case, r.cause) for r in records(study)]


def exported(study):
    study.export(file := io.StringIO(newline=""))
    return file.getvalue()


def reimported(study, folder, **options):
    (path := folder / "trials.csv").write_bytes(exported(study).encode())
    other = sf.Study.create(**options)
    other.import_log(path)
    return other


def test_each_metric_is_read_from_the_column_of_its_name_or_of_the_users_choice():
    log = {"arm": ["a", "b"], "Latency": [100, 300], "speed": [95, 80], "memory": [7, None]}
    study = sf.Study.create(arms=["a", "b"], targets=TARGETS)
    with pytest.raises(sf.InputError, match=r"no column 'rps'.*metrics=\{'rps': 'COLUMN'\}"):
        study.import_log(log)
    with pytest.raises(sf.InputError, match=r"metrics=\{'latency': 'speed'\}"):
        study.import_log(log, reward="speed")
    assert study.import_log(log, metrics={"rps": "speed", "mb": "memory", "on": "arm"}) == 2
    assert [r.metrics for r in records(study)] == [
        {"latency": 100, "rps": 95, "mb": 7, "on": "a"},
        {"latency": 300, "rps": 80, "on": "b"},
    ]


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"ms": [5], "reward": [9]}, {}),
        ({"reward": [5]}, {}),
        ({"x": [5], "ms": [9]}, {"reward": "x"}),
    ],
)
def test_the_reward_stands_for_the_metric_of_a_single_target(columns, options):
    study = sf.Study.create(arms=["a"], targets=["ms <= 10"])
    study.import_log({"arm": ["a"], **columns}, **options)
    assert records(study)[0].metrics == {"ms": 5}


def test_lists_digests_and_metrics_with_taken_names_come_back_from_an_export(tmp_path):
    options = {
        "space": {"workers": [2]},
        "targets": ["p95(ms) <= 220", "cost <= 3", "workers >= 1"],
    }
    study = sf.Study.create(**options)
    more = {"state": "warm", "id": 7, "metric:id": "7", "note": None, "ID": [1, 2], "": ""}
    for values in (0.1, [0.1], [1 / 3, 250], [n / 7 for n in range(5000)]):
        study.tell(study.ask(), {"ms": values, "cost": 2, "workers": 1.5, **more}, cost=0.25)
        more = {}
    study.fail(study.ask(), "=boom")
    assert exported(study).startswith(
        "id,workers,ms,metric:cost,metric:workers,metric:state,metric:id,metric:metric:id,note,metric:ID,"
        "metric:,state,asked,ended,cost,cause\n1,2,0.1,2.0,1.5,warm,7.0,"
    )
    other = reimported(study, tmp_path, **options)
    assert outcomes(other) == outcomes(study)
    assert records(other)[3].metrics["ms"]["count"] == 5000


def test_an_exports_own_cost_is_not_taken_for_a_metric(tmp_path):
    study = sf.Study.create(arms=["a"], threshold=1)
    study.tell(study.ask(), 1, cost=2)
    with pytest.raises(sf.InputError, match="no column 'metric:cost'"):
        reimported(study, tmp_path, arms=["a"], targets=["cost <= 3"])


TEXT = st.text(st.sampled_from(" '\"=-,;\n\r\t[]{}01.eé:aN"), max_size=6)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.dictionaries(TEXT, TEXT | st.none() | st.floats() | st.lists(st.floats(-9, 9))))
def test_any_metric_that_is_only_kept_comes_back(tmp_path_factory, kept):
    study = sf.Study.create(arms=["a"], threshold=1)
    study.tell(study.ask(), {"reward": 1, **kept})
    other = reimported(study, tmp_path_factory.getbasetemp(), arms=["a"], threshold=1)
    assert outcomes(other) == outcomes(study)


def test_costs_come_from_the_studys_formula(tmp_path):
    options = {"space": {"n": [2, 3]}, "targets": ["ok >= 0.5"]}
    study, log = sf.Study.create(**options, costs="n * hours"), {"n": [2, 3], "ok": [1, 1]}
    with pytest.raises(sf.InputError, match="leave out the cost column"):
        study.import_log(log | {"hours": [5, 7]}, cost="hours")
    with pytest.warns(sf.SatframeWarning, match="no cost, as the formula fails.*first row 2"):
        study.copy().import_log(log | {"hours": [5, -7]})
    study.import_log(log | {"hours": [5, 7]})
    assert [r.cost for r in records(study)] == [10, 21]
    other = reimported(study, tmp_path, **options, costs="n + 1")
    assert [(r.cost, r.metrics["hours"]) for r in records(other)] == [(None, 5), (None, 7)]


def test_a_row_with_no_cost_still_counts():
    study = sf.Study.create(arms=["a"], threshold=1)
    study.import_log({"arm": ["a", "a"], "reward": [1, 0], "bill": [3, None]}, cost="bill")
    assert [(r.metrics["reward"], r.cost) for r in records(study)] == [(1, 3), (0, None)]


def test_no_arm_gets_a_case_twice(tmp_path):
    options = {"arms": ["a"], "threshold": 0.5, "cases": range(5)}
    study = sf.Study.create(**options)
    study.tell(told := study.ask(), 1)
    pending = study.ask()
    new, other, last = set(range(5)) - {told.case, pending.case}
    log = {"arm": ["a"] * 6, "case": [told.case, pending.case, new, new, 99, other]}
    with pytest.warns(sf.SatframeWarning) as caught:
        assert study.import_log(log | {"reward": [0, 0, 0, 1, 1, 1]}) == 2
    assert "1 of 6 rows of the table for a case that is none of" in str(caught[0].message)
    assert "3 of 5 rows of the table whose arm has had that case" in str(caught[1].message)
    assert study.ask().case == last
    # Another seed gives the cases another order.
    for each in (study, reimported(study, tmp_path, **options, seed=3)):
        rows = csv.DictReader(io.StringIO(exported(each)))
        found = {int(row["case"]): row["reward"] for row in rows if row["reward"]}
        assert found == {told.case: "1.0", new: "0.0", other: "1.0"}


def test_a_real_log_of_cases_gives_the_exact_answer():
    frame = pd.read_csv(path := real_data("bfcl.csv"))
    costs = frame.groupby("model")["cost"].mean()
    targets = ["correct >= 0.8", "p95(latency) <= 3"]
    study = sf.Study.create(
        arms=costs.index, costs=costs, cases=frame["example"].unique(), targets=targets
    )
    assert study.import_log(path, arm="model", case="example") == 19_460
    assert (study.status().verdict, study.status().arm) == ("met", "gpt-4o-mini-2024-07-18")


@pytest.mark.parametrize(
    "times",
    [
        ["2026-01-31T14:00:00Z", "", "2026-01-31 16:00:00.000000001+01:00"],
        [1769868000, None, 1769871600],
        [1769868000_000, None, 1769871600_000],
        pd.to_datetime(["2026-01-31 14:00", None, "2026-01-31 15:00"], utc=True),
    ],
)
def test_a_trial_has_the_time_of_its_row(times, tmp_path):
    study = sf.Study.create(arms=["a"], threshold=1)
    study.import_log({"arm": ["a"] * 3, "reward": [1] * 3, "at": times}, time="at")
    start = datetime(2026, 1, 31, 14, tzinfo=UTC).timestamp()
    for each in (study, reimported(study, tmp_path, arms=["a"], threshold=1)):
        assert [r.ended - start for r in records(each)] == [0, 0, 3600]


@pytest.mark.parametrize("cell", ["12.5", "01/02/2026 10:00", "soon", "2026-13-01", "31/31/2026"])
def test_a_time_that_is_in_doubt_is_refused(cell):
    study = sf.Study.create(arms=["a"], threshold=1)
    with pytest.raises(sf.InputError, match=r"is not a date and time|the day or the month"):
        study.import_log({"arm": ["a"], "reward": [1], "at": [cell]}, time="at")


@pytest.mark.parametrize(
    "times",
    [
        ["31/01/2026 14:00", "01/02/2026 14:00"],
        ["1/31/2026 2:00:00 PM", "2/1/2026 2:00:00 PM"],
        ["31.01.2026 14:00:00", "01.02.2026 14:00:00"],
        ["31 Jan 2026 14:00", "2026/02/01 14:00"],
    ],
)
def test_a_spreadsheets_dates_are_read_if_the_column_shows_their_order(times):
    study = sf.Study.create(arms=["a"], threshold=1)
    study.import_log({"arm": ["a"] * 2, "reward": [1] * 2, "at": times}, time="at")
    expected = [datetime(2026, 1, 31, 14).timestamp(), datetime(2026, 2, 1, 14).timestamp()]
    assert [r.ended for r in records(study)] == expected


def test_an_export_that_a_spreadsheet_saved_again_is_still_one(tmp_path):
    (path := tmp_path / "trials.csv").write_text(
        "ID;ARM;METRIC:STATE;mb;STATE;ASKED;ENDED;COST\n"
        "1;a;0,5;1.024,25;told;;2026-01-31T14:00:00.000+00:00;2,5\n2;a;;;pending;;;\n"
    )
    study = sf.Study.create(arms=["a"], targets=["state <= 1"])
    study.import_log(path)
    assert outcomes(study) == [(0, {"state": 0.5, "mb": 1024.25}, 2.5, None, "")]


def test_a_span_rests_on_the_logs_times():
    log = {"arm": ["a"] * 5, "reward": [2] * 5, "at": [f"2026-01-0{day}" for day in range(1, 6)]}
    one, other = (sf.Study.create(arms=["a"], threshold=1, sigma=0, span="1h") for _ in range(2))
    one.import_log(log, time="at")
    with pytest.warns(sf.SatframeWarning, match="time='COLUMN'"):
        other.import_log(log)
    assert (one.status().verdict, other.status().verdict) == ("met", "undecided")


def test_a_restart_parts_an_export(tmp_path):
    options = {"arms": ["a"], "threshold": 1, "cases": ["x"]}
    study = sf.Study.create(**options)
    study.tell(study.ask(), 2)
    study.restart()
    study.tell(study.ask(), 0)
    with pytest.raises(sf.InputError, match=r"where=\{'stretch': 2\}"):
        reimported(study, tmp_path, **options)
    (other := sf.Study.create(**options)).import_log(tmp_path / "trials.csv", where={"stretch": 2})
    assert outcomes(other) == outcomes(study)[1:]


def test_successes_serve_a_quantile_and_come_back_from_an_export(tmp_path):
    options = {"arms": ["a"], "threshold": 1, "quantile": 0.5}
    study = sf.Study.create(**options)
    study.import_log({"arm": ["a"], "k": [90], "n": [100]}, successes="k", trials="n")
    other = reimported(study, tmp_path, **options)
    assert Counter(r.state for r in records(other)) == {"summarised": 100}
    assert other.status().verdict == "met"


def test_an_export_can_come_through_a_pipe():
    one, other = (sf.Study.create(arms=["a"], threshold=1) for _ in range(2))
    one.fail(one.ask(), "no memory")
    reading, writing = os.pipe()
    with open(writing, "w") as pipe:  # noqa: PTH123
        one.export(pipe)
    other.import_log(f"/dev/fd/{reading}")
    os.close(reading)
    assert outcomes(other) == outcomes(one)


def test_a_terminal_gets_control_characters_spelt_out():
    study = sf.Study.create(arms=["a\x1b[2J"], threshold=1)
    study.fail(study.ask(), "\x1b]0;title\x07")
    screen, terminal = pty.openpty()
    with open(terminal, "w") as file:  # noqa: PTH123
        study.export(file)
        file.write("END")
        file.flush()
        shown = b""
        while not shown.endswith(b"END"):
            shown += os.read(screen, 1000)
    os.close(screen)
    assert (b"\x1b" in shown, rb"a\x1b[2J" in shown, rb"title\x07" in shown) == (False, True, True)
    assert "a\x1b[2J" in exported(study)


def test_a_signal_leaves_no_draft_and_only_a_table_loads_the_reader(tmp_path):
    program = """if True:
        import os, signal, sys, satframe as sf
        import satframe.study
        print("satframe.tables" in sys.modules, flush=True)
        study = sf.Study.create(arms=["a"], threshold=1)
        os.fsync = lambda _: signal.raise_signal(signal.SIGTERM)
        study.export(sys.argv[1], overwrite=True)
    """
    (path := tmp_path / "trials.csv").write_text("before")
    done = subprocess.run([sys.executable, "-c", program, path], capture_output=True, check=False)
    assert (done.returncode, done.stdout.strip()) == (-signal.SIGTERM, b"False")
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "before")]


def test_the_command_line_names_metrics_and_gets_advice_in_its_own_words(command, tmp_path):
    (log := tmp_path / "log.csv").write_text("arm,q,latency,speed\na,x,5,95\na,y,,\n")
    sf.Study.create(
        path := tmp_path / "s.db", arms=["a"], targets=TARGETS, cases=["x", "y"]
    ).close()
    words = ["study", "import", path, log, "--case", "q"]
    assert "--metric rps=COLUMN" in command(*words).err
    words += ["--metric", "rps=speed"]
    assert "give --missing failed; if" in command(*words).err
    assert command(*words, "--missing", "failed").out == "imported 2 rows\n"
    assert command(*words, "--missing", "skip").out == "imported 0 rows\n"
