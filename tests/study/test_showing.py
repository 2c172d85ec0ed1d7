import base64
import json
import math
import random
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pytest

import satframe as sf
from satframe.cli.study.status import unmet
from satframe.figures.canvas import render
from satframe.study.views import picture, summary, timeline
from satframe.study.views.intervals import Reading

NASTY = ["<script>alert(1)</script>", "$\\bad$", "\x1b[31m", "_under", "odd\ufffe"]
TARGETS = ["p95(latency) <= 220", "errors <= 1%", "rps >= 90"]
SERVERS = {
    "small": {"latency": 300, "errors": 0.001, "rps": 95},
    "flaky": {"latency": 100, "errors": 0.02, "rps": 95},
    "large": {"latency": 150, "errors": 0.002, "rps": 120},
}


def tell(study, outcomes, times=1):
    for arm, outcome in list(outcomes.items()) * times:
        study.tell(study.ask([arm]), outcome)
    return study


def servers(path=None):
    arms, costs = [*SERVERS, "huge"], [1, 2, 4, 8]
    return tell(sf.Study.create(path, arms=arms, targets=TARGETS, sigma=0, costs=costs), SERVERS)


def lines(study):
    """Of the status, with single spaces."""
    return [" ".join(line.split()) for line in str(study.status()).split("\n")]


def prose(study):
    return " ".join(lines(study))


def panels(study, heading):
    [part] = [part for part in study.plot().subfigs if heading in part.get_suptitle()]
    return part.axes


def points(axes, marker):
    drawn = [line.get_xydata().tolist() for line in axes.lines if line.get_marker() == marker]
    return [point for each in drawn for point in each if not math.isnan(point[1])]


def test_the_status_begins_with_the_answer():
    assert lines(servers())[:8] == [
        "recommended: large (it is the cheapest whose whole interval meets the target)",
        "verdict: met",
        "p95(latency) <= 220 met 150 (exact)",
        "errors <= 0.01 met 0.002 (exact)",
        "rps >= 90 met 120 (exact)",
        "cost: 4",
        "cheapest: yes, every cheaper arm is ruled out",
        "next: nothing is left to settle",
    ]


def test_each_target_of_each_arm_is_shown_with_the_one_that_holds_it_back():
    shown = lines(servers())
    assert "small ruled out 1 300 x 0.001 + 95 + 1 p95(latency)" in shown
    assert "flaky ruled out 1 100 + 0.02 x 95 + 2 errors" in shown
    assert "untried: 1 arm (huge)" in shown


def test_the_json_names_the_targets(command):
    servers("s.db").close()
    flaky = json.loads(command("study", "status", "s.db", "--json").out)["arms"][1]
    assert [target["metric"] for target in flaky["targets"]] == ["latency", "errors", "rps"]
    assert flaky["held_back_by"] == "errors <= 0.01"


def test_untried_arms_are_one_line_and_no_two_columns_share_a_name():
    study = sf.Study.create(arms=[f"v{i}" for i in range(50)], threshold=4, quantile=0.9)
    shown = lines(tell(study, {"v30": 5}, 10))
    assert "untried: 49 arms (v0, v1, v2, v3, v4, and 44 more)" in shown
    assert "arm state told p10(reward) share low high" in shown
    assert len(shown) < 25


@pytest.mark.parametrize("targets", [1, 3, 12])
def test_long_settings_and_many_targets_fit_a_terminal(targets):
    space = {f"a_long_parameter_{i}": sf.Float(0, 1) for i in range(5)}
    space |= {"solver": ["sgd", "adam"], "momentum": sf.Float(0, 1, when={"solver": "sgd"})}
    metrics = [f"long_metric_{j}" for j in range(targets)]
    study = sf.Study.create(space=space, targets=[f"{name} <= 1" for name in metrics])
    rows = {name: [0.1234567, 0.1234568] for name in list(space)[:5]} | {"solver": ["adam"] * 2}
    for values in zip(*rows.values(), strict=True):
        setting = dict(zip(rows, values, strict=True))
        study.tell(study.ask([setting]), dict.fromkeys(metrics, 0.5))
    first, *rest = str(study.status()).split("\n")
    assert re.fullmatch(r"recommended: (\w+=[\w.]+,){6}momentum=None", first)
    assert max(map(len, rest)) <= 80
    text = "\n".join(rest)
    assert all(word in text for word in (*metrics, *rows, "0.1234567", "0.1234568"))
    assert "momentum" not in text


@pytest.mark.parametrize(
    ("reading", "texts"),
    [
        (Reading(136.4712, 123.3812, 148.5612, 200), ["136", "123", "149"]),
        (Reading(136.4712, 123.3812, 149.9612, 150), ["136", "123", "149.96"]),
        (Reading(1000.0123, 1000.0051, 1000.0198, 0), ["1,000.012", "1,000.005", "1,000.02"]),
        (Reading(0.5, 1.2e-5, 0.9999, 0.8), ["0.5", "0", "1"]),
        (Reading(4.95591, None, None, 4), ["4.96", "-", "-"]),
        (Reading(0.9999, 0.90089, 1, 0.9, is_share=True), ["99.99%", "90.1%", "100%"]),
    ],
)
def test_numbers_have_the_digits_they_deserve_and_stay_on_their_side(reading, texts):
    assert list(map(reading.text, reading[:3])) == texts


def test_the_status_says_what_to_do_next():
    study = sf.Study.create(arms=["a"], threshold=0.5, reward_range=(0, 1))
    assert "next: run the first trials" in lines(study)
    tell(study, {"a": 1}, 3)
    assert f"next: run about {study.status().needs} more trials" in lines(study)
    tell(study, {"a": 1}, 50).ask()
    assert "next: finish or cancel 1 pending trial" in lines(study)
    study.restart()
    assert "53 from before the restart no longer count" in prose(study)
    hopeless = tell(sf.Study.create(arms=["a"], threshold=1, sigma=0), {"a": 0})
    assert "next: every arm is ruled out: try other arms, or a looser target" in lines(hopeless)


def test_no_confidence_is_claimed_on_dependent_trials(tmp_path):
    study = sf.Study.create(arms=["a"], threshold=-50, noise="normal", watch=False, confidence=0.97)
    assert "97% confidence" in prose(study)
    luck, level = random.Random(0), 0
    for _ in range(1000):
        level = 0.95 * level + luck.gauss(0, 1)
        study.tell(study.ask(), level)
    study.report(tmp_path / "report.html")
    for text in (prose(study), study._repr_html_(), (tmp_path / "report.html").read_text()):
        assert "97%" not in text
        assert "no confidence is claimed" in text
        worth = re.search(r"1,000 trials over [\d.]+ s, worth about (\d+) independent", text)
        assert int(worth[1]) < 100  # in theory, 1000 (1 - 0.95) / (1 + 0.95) = 26


def test_the_largest_setting_is_not_called_the_cheapest():
    space = {"rps": sf.Int(100, 500, step=100)}
    study = sf.Study.create(space=space, targets=["ms <= 35"], sigma=0, largest="rps", harder="rps")
    study.tell(study.ask([{"rps": 300}]), 30)
    assert unmet(study.status(), "met") is None
    assert "not shown to be the largest" in unmet(study.status(), "cheapest")
    study.tell(study.ask([{"rps": 400}]), 40)
    assert unmet(study.status(), "cheapest") is None
    assert "nothing larger is good" in prose(study)
    assert not re.search("cheap|cost", prose(study))


def test_showing_a_status_needs_no_matplotlib():
    program = (
        "import sys, satframe as sf; study = sf.Study.create(arms=['a'], threshold=1);"
        "study.tell(study.ask(), 1); str(study.status()), study._repr_html_();"
        "sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_figure_has_a_panel_for_each_target_and_cost_against_the_worst_margin():
    each, cost, narrowing, trials, _ = (part.axes for part in servers().plot().subfigs)
    for row in (each, narrowing, trials):
        assert [axes.get_title() for axes in row] == [TARGETS[0], "errors <= 0.01", TARGETS[2]]
    assert np.allclose(points(cost[0], "s"), [[1, -80 / 220], [2, -1]])
    assert np.allclose(points(cost[0], "o"), [4, 70 / 220])


def test_the_figure_has_the_trials_the_failures_the_changes_and_the_restarts():
    study = tell(sf.Study.create(arms=["a", "b"], threshold=5, sigma=1), {"a": 9}, 20)
    study.restart()
    tell(tell(study, {"a": 9}, 130), {"a": 1}, 50).fail(study.ask(["b"]))
    [axes] = panels(study, "What the trials measured")
    assert (len(points(axes, "o")), len(points(axes, "s"))) == (150, 50)
    assert points(axes, "x") == [[201, 0]]
    change, restart = (line.get_xdata()[0] for line in axes.lines[-2:])
    assert (change, restart) == (study.status().changes[0].trial, 20.5)


def test_the_intervals_in_time_are_those_that_the_status_had():
    study = sf.Study.create(arms=["a"], threshold=12, minimize=True, sigma=1)
    luck, seen = random.Random(0), {}
    for step in range(1, 301):
        [arm] = tell(study, {"a": luck.gauss(10, 1)}).status().arms
        seen[step] = [(arm.mean, arm.low, arm.high)]
    found = timeline.replayed(study.settings, study._history().events, [0])
    assert 50 < len(found.intervals[0]) < 100
    assert found.intervals[0] == [seen[moment] for moment in sorted(set(found.moments))]


def test_one_outlier_squashes_no_axis():
    study = sf.Study.create(arms=list("abc"), threshold=100, minimize=True, sigma=5, watch=False)
    tell(tell(study, {"a": 90, "b": 110}, 10), {"c": 1e6})
    arms, narrowing, trials, _ = study.plot().axes
    for low, high in (arms.get_xlim(), narrowing.get_ylim(), trials.get_ylim()):
        assert 50 < low < 90 < 110 < high < 150
    assert points(trials, "^") == [[21, trials.get_ylim()[1]]]


def test_rewards_of_0_and_1_are_a_running_share():
    study = sf.Study.create(arms=["a"], threshold=0.5, reward_range=(0, 1), watch=False)
    [axes] = panels(tell(tell(study, {"a": 1}, 20), {"a": 0}, 20), "What the trials measured")
    assert axes.get_ylabel() == "share of 1s in the last 10"
    expected = [1] * 20 + [k / 10 for k in range(9, 0, -1)] + [0] * 11
    assert axes.lines[0].get_ydata().tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"box": [(0, 1), (5, 6)]}, ["x1", "x2"]),
        ({"space": {"rate": sf.Float(1e-5, 1, log=True), "c": ["$x", 2]}}, ["rate", "c"]),
    ],
)
def test_the_figure_has_a_panel_for_each_parameter(options, names):
    study = sf.Study.create(threshold=1, **options)
    assert b"against the target" in render(study.plot(), "svg")
    for trial in study.ask_batch(5):
        study.tell(trial, trial.id)
    assert [axes.get_xlabel() for axes in panels(study, "against each parameter")] == names
    assert b"tried when" in render(study.plot(), "svg")


def test_the_report_begins_with_the_answer(tmp_path):
    servers().report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    order = [page.index(text) for text in (">large<", "rps &gt;= 90", "cost:", "next:", "<img")]
    assert order == sorted(order)


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize(
    ("show", "module", "name"),
    [
        ("status", summary, "status_of"),
        ("plot", timeline, "replayed"),
        ("report", picture, "draw"),
    ],
)
def test_showing_a_study_holds_up_no_trial(show, module, name, stored, monkeypatch, tmp_path):
    study = servers(tmp_path / "s.db" if stored else None)
    inside, go_on = threading.Event(), threading.Event()

    def stall(*_):
        inside.set()
        go_on.wait()
        raise NotImplementedError

    monkeypatch.setattr(module, name, stall)
    arguments = [tmp_path / "report.html"] if show == "report" else []
    with study, ThreadPoolExecutor(2) as pool:
        showing = pool.submit(getattr(study, show), *arguments)
        try:
            assert inside.wait(60)  # the limits only end a test that has failed
            pool.submit(tell, study, SERVERS).result(60)
            if show != "status":
                assert pool.submit(study.status).result(60).told == 6
        finally:
            go_on.set()
        assert isinstance(showing.exception(), NotImplementedError)


def test_users_text_stays_text_in_the_report_and_in_a_notebook(tmp_path):
    study = sf.Study.create(arms=NASTY, threshold=1, costs=range(5), name="<b>bold")
    tell(study, dict.fromkeys(NASTY, 2))
    study.fail(study.ask(), "<img src=x>")
    study.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for text in (page, study._repr_html_()):
        assert not re.search("<script|<b>bold|<img src=x|\x1b", text)
        assert "&lt;script&gt;" in text
    drawing = ElementTree.fromstring(base64.b64decode(re.search('base64,(.*?)"', page)[1]))
    assert {NASTY[0], NASTY[1], "odd\\ufffe"} <= set(drawing.itertext())
    assert "\x1b" not in str(study.status())
    with pytest.raises(sf.InputError, match="exists"):
        study.report(tmp_path / "report.html")
