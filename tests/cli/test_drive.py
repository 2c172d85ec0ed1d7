"""`satframe study drive`."""

import functools
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import satframe as sf


@pytest.fixture
def study(command):
    return functools.partial(command, "study")


def status(study):
    return json.loads(study("status", "s.db", "--json").out)


def shell(script, *words):
    return ["--", "sh", "-c", script, "sh", *words]


def python(code):
    return ["--", sys.executable, "-Sc", f"import sys, time; arm = sys.argv[1]; {code}", "{arm}"]


def test_drive_stops_at_a_verdict(study):
    study("create", "s.db", "--arms", "1,5", "-S", 3, "--sigma", 1)
    study("drive", "s.db", "--steps", 100, "--until-verdict", *python("print(arm)"))
    found = status(study)
    assert (found["verdict"], found["arm"]) == ("met", "5")
    assert found["told"] < 10


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("print(1); sys.exit(3)", "exit status 3"),
        ("print('done')", "not a number"),
        ("pass", "not a number"),
        ("print('nan')", "finite"),
        ("print(7)", "outside the study's range"),
        ("print(1, flush=True); time.sleep(60)", "timed out"),
    ],
)
def test_a_failure_is_recorded_and_is_no_reward(study, code, reason):
    study("create", "s.db", "--arms", "a", "-S", 0.5, "--range", "0:1")
    done = study(
        "drive", "s.db", "--steps", 1, "--timeout", 1 if "sleep" in code else 60, *python(code)
    )
    assert done.status == 1
    assert reason in done.err
    found = status(study)
    assert (found["told"], found["failed"], found["pending"]) == (0, 1, 0)
    assert reason in found["last_failure"]


def test_a_second_number_is_a_cost_and_a_drive_waits_for_the_cheapest(study):
    study("create", "s.db", "--arms", "9,5,3,1", "-S", 2, "--sigma", 0)
    study("drive", "s.db", "--steps", 50, "--until-verdict", "--", "echo", "{arm}", "{arm}")
    found = status(study)
    assert (found["arm"], found["cheapest"], found["told"]) == ("3", True, 7)  # A price takes two.
    assert study("status", "s.db", "--require", "cheapest").status == 0


def test_a_drive_gives_up_only_when_nothing_works(study):
    study("create", "s.db", "--arms", "a,b,c", "-S", 1)
    done = study("drive", "s.db", "--steps", 99, "--", "false", "{arm}")
    assert (done.status, "gave up" in done.err, status(study)["failed"]) == (1, True, 10)
    done = study("drive", "s.db", "--steps", 30, *shell('test "$1" = c && echo 0', "{arm}"))
    assert (done.status, "ran 30 trials" in done.out) == (0, True)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT"])
def test_a_signal_stops_the_command_gently_and_cancels_its_trial(study, name):
    number = getattr(signal, name)
    study("create", "s.db", "--arms", "a", "-S", 1)
    script = "trap 'touch ended; exit' TERM; echo $$ > pid; mv pid began; sleep 99 & wait"
    drive = [sys.executable, "-m", "satframe", "study", "drive", "s.db", "--steps=1"]
    with subprocess.Popen(
        [*drive, *shell(script, "{arm}")], preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as running:
        while not Path("began").exists():
            assert running.poll() is None
            time.sleep(0.02)
        running.send_signal(number)
        assert running.wait(60) == 130
    assert Path("ended").exists()
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("began").read_text()), 0)
    assert (status(study)["pending"], status(study)["failed"]) == (0, 0)


def create(**options):
    sf.Study.create("s.db", **options).close()


def prints(study, output, *flags):
    Path("output").write_bytes(output.encode())
    return study("drive", "s.db", "--steps", 1, *flags, *shell("cat output", "{arm}"))


@pytest.mark.parametrize(
    ("output", "flags", "reward", "cost"),
    [
        ("1\xa0234", [], 1234, None),
        ("1\u202f234,5", [], 1234.5, None),
        ("12ms", ["--unit=ms"], 12, None),
        ("1.1 s", ["--unit=ms"], 1100, None),
        ("1m 30s", ["--unit=s"], 90, None),
        ("12 ms $0.25", ["--unit=us"], 12000, 0.25),
        ("0:01.50", ["--unit=s"], 1.5, None),
        ("0,038", [], 0.038, None),
        ("1.234", [], 1.234, None),
        ("1.234", ["--decimal=,"], 1234, None),
        ("1,234", ["--decimal=."], 1234, None),
        ("1,234.5", [], 1234.5, None),
        ("12.5 %", [], 0.125, None),
        ("loss=0.25", [], 0.25, None),
        ("val/loss = -1e-3", [], -0.001, None),
        ("epoch=3 reward=0,5", [], 0.5, None),
        ("\x1b[1;32m0.5\x1b(B\x1b[m\n\x1b[0m\n", [], 0.5, None),
        ("\ufeff7\r\n\r\n", [], 7, None),
        ("10%\r100%\r7", [], 7, None),
        ("1\t234", [], 1, 234),
        ("0.5 234", [], 0.5, 234),
        ("true 2", [], 1, 2),
        ("[2, 6]", [], 4, None),
        ('{"reward": 2} 3', [], 2, 3),
    ],
)
def test_the_last_line_is_read_as_a_tables_cell(study, output, flags, reward, cost):
    create(arms=["a"], threshold=1)
    assert prints(study, output, *flags).err == ""
    (arm,) = status(study)["arms"]
    assert (arm["mean"], arm["cost"]) == (reward, cost)


@pytest.mark.parametrize(
    ("output", "reason"),
    [
        ("1,234", "may be 1.234 or 1234: give --decimal"),
        ("1,234 ms", "may be 1.234 or 1234"),
        ("1 234", "may be 1234, or 1 at the cost 234"),
        ("1 234 567", "may be 1.23457e+06, or 1 at the cost 234567"),
        ("1:23", "minutes and seconds, or hours and minutes"),
        ("5m", "give --unit"),
        ("1,234 5", "give --decimal"),
        ("ms=1 ms=2", "two values"),
        ("ms=fast", "'fast' is not a number"),
        ("{'ms': 1}", "not JSON"),
        ('{\n "ms": 1\n}', "a line of JSON"),
        ('{"ms": NaN}', "finite"),
        ("[" * 100_000, "not JSON"),
        ("Error: 404", "not a number"),
    ],
    ids=lambda text: text[:20],
)
def test_a_line_that_has_two_readings_or_none_is_a_failed_trial(study, output, reason):
    create(arms=["a"], targets=["ms <= 5"])
    assert reason in prints(study, output).err
    assert (status(study)["told"], status(study)["failed"]) == (0, 1)


def test_a_reward_among_several_names_is_in_doubt(study):
    create(arms=["a"], threshold=1)
    assert "may be 'loss' or 'acc'" in prints(study, "loss=0.2 acc=0.9").err
    assert status(study)["failed"] == 1


@pytest.mark.parametrize(
    ("output", "warning", "reward", "cost"),
    [
        ("95 120", "may be 95120, or 95 at the cost 120", 95, 120),
        ("12ms", "in seconds", 0.012, None),
    ],
)
def test_a_reading_that_may_surprise_gets_a_warning(study, output, warning, reward, cost):
    create(arms=["a"], threshold=1)
    assert warning in prints(study, output).err
    (arm,) = status(study)["arms"]
    assert (arm["mean"], arm["cost"]) == (reward, cost)


def test_where_the_costs_are_known_a_space_can_only_group_digits(study):
    create(arms=["a"], threshold=1, costs=[1])
    prints(study, "1 234")
    assert status(study)["arms"][0]["mean"] == 1234


@pytest.mark.parametrize(
    "line",
    [
        '{"ms": [2, 6], "rps": 1200, "host": "a\u2028b"}',
        '{"ms": "4ms", "rps": "1\xa0200"}',
        "ms=[2, 6] rps=1200 host=a b",
        "ms=0,004 s, rps=1\xa0200",
    ],
)
def test_metrics_come_as_json_or_by_name(study, line):
    create(arms=["a"], targets=["ms <= 5", "rps >= 90"])
    assert prints(study, f"starting\n{line}\n", "--unit=ms").err == ""
    assert [each["estimate"] for each in status(study)["arms"][0]["targets"]] == [4, 1200]


def test_the_last_line_may_hold_a_million_values(study):
    create(arms=["a"], targets=["ms <= 5"])
    prints(study, "noise\n" + json.dumps({"ms": list(range(1_000_001))}) + "\n" * 100_000)
    assert status(study)["arms"][0]["targets"][0]["estimate"] == 500_000


def test_a_misspelt_metric_ends_the_run_and_the_next_mentions_its_trial(study):
    create(arms=["a"], targets=["latency <= 5"])
    done = prints(study, '{"latncy": 4}')
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "'latncy' misspelt" in done.err
    assert 'trial 1 measured {"latncy": 4}' in done.err
    assert (status(study)["failed"], status(study)["pending"]) == (0, 1)
    again = prints(study, '{"latency": 4}').err
    assert "1 trial pending" in again
    assert "--older-than 0 --cancel" in again


def test_an_arm_whose_program_is_not_installed_has_failed(study):
    create(arms=["no-such-program", "echo"], threshold=1, sigma=0)
    done = study("drive", "s.db", "--until-verdict", "--first=no-such-program", "--", "{arm}", 2)
    assert (done.status, "cannot run 'no-such-program'" in done.err) == (0, True)
    assert (status(study)["arm"], status(study)["failed"]) == ("echo", 1)


def test_jobs_run_at_once_and_a_hang_harms_no_other(study):
    create(arms=["a", "b", "hangs"], threshold=9)
    script = 'touch "$1"; until [ -e a -a -e b -a "$1" != hangs ]; do sleep 0.02; done; echo 1'
    flags = ["--steps=3", "--jobs=3", "--timeout=1s", "--first=a,b,hangs"]
    assert "timed out after 1 s" in study("drive", "s.db", *flags, *shell(script, "{arm}")).err
    assert (status(study)["told"], status(study)["failed"]) == (2, 1)


def test_first_and_warmup_and_cases(study):
    create(space={"workers": sf.Int(1, 8), "batch": [32, 64]}, threshold=9, cases=["x y"])
    command = shell('echo "$1 $2 $3" >> seen; wc -l < seen', "{workers}", "{batch}", "{case}")
    flags = ["--steps=1", "--warmup=2", "--first", "workers=2,batch=64"]
    study("drive", "s.db", *flags, *command)
    assert Path("seen").read_text() == "2 64 x y\n" * 3
    assert [arm["mean"] for arm in status(study)["arms"]] == [3]
    assert "put {case} in it" in study("drive", "s.db", "--steps=1", "--", "echo", "{arm}").err


@pytest.mark.parametrize(
    ("threshold", "flags", "code"),
    [
        (9, ["--until-verdict"], 0),
        (9, ["--until-verdict", "--require=met"], 1),
        (2, ["--steps=1", "--first=5", "--require=met"], 0),
        (2, ["--steps=1", "--first=5", "--require=cheapest"], 1),
        (2, ["--until-verdict", "--first=5", "--require=cheapest"], 0),
        (2, [], 2),
        (2, ["--steps=1", "--unit=feet"], 2),
        (2, ["--steps=1", "--decimal=;"], 2),
        (2, ["--steps=1", "--first=7"], 2),
    ],
)
def test_the_exit_status(study, threshold, flags, code):
    create(arms=["1", "3", "5"], threshold=threshold, sigma=0, costs=[1, 3, 5])
    assert study("drive", "s.db", *flags, "--", "echo", "{arm}").status == code


def test_a_long_run_gives_a_line_now_and_then(study, monkeypatch):
    monkeypatch.setattr(sys.modules["satframe.cli.study.drive"], "_SOON", 0.1)
    create(arms=["a"], threshold=1, sigma=0)
    done = study("drive", "s.db", "--max-time=0.5", *shell("echo 2", "{arm}"))
    lines = done.err.splitlines()
    assert 1 <= len(lines) <= 4
    assert all(line.endswith("0 failed; met, best so far a") for line in lines)


def test_the_released_drive_yields_rewards_and_causes():
    from satframe.study.driving import drive

    study = sf.Study.create(arms=["2.5", "x"], threshold=9)
    found = {trial.arm: outcome for trial, outcome in drive(study, ["echo", "{arm}"], 2, 60)}
    assert (found["2.5"], "not a number" in found["x"]) == (2.5, True)
    next(abandoned := drive(study, ["echo", "{arm}"], 5))
    abandoned.close()
    assert study.status().pending == 0


def test_a_command_that_prints_true_needs_no_range(study):
    study("create", "s.db", "--arms", "true", "-S", 0.5)
    study("drive", "s.db", "--steps", 30, "--until-verdict", "--", "echo", "{arm}")
    assert status(study)["verdict"] == "met"
