import csv
import io
import random

import pytest

import satframe as sf


def exported(study):
    study.export(text := io.StringIO())
    return text.getvalue()


@pytest.fixture
def study(tmp_path):
    with sf.Study.create(tmp_path / "first.db", arms=list("abc"), threshold=5, sigma=0) as made:
        made.tell(made.ask(["a"]), 9)
        made.fail(made.ask(["b"]), "crash")
        made.add_arms(["d"])
        made.retire_arms(["a"])
        made.tell(made.ask(["d"]), 4, cost=2)
        made.ask(["c"])
        yield made


def test_a_copy_on_any_storage_keeps_every_event(study, stored):
    with study.copy(**stored) as other, other.copy() as third:
        for each in (other, third):
            assert (each.status(), exported(each)) == (study.status(), exported(study))
            assert each.status().arms[0].state == "retired"
        assert other.tell(study.pending()[0], 7)
        assert (other.status().arm, study.status().pending) == ("c", 1)


def test_a_copy_with_another_threshold_judges_the_same_trials_again(study):
    status = study.copy(threshold=3).status()
    assert [arm.state for arm in status.arms] == ["retired", "open", "open", "met"]
    assert (status.pending, status.last_failure, status.arms[3].cost) == (1, "crash", 2)


def test_a_copy_that_is_refused_leaves_nothing(study, tmp_path):
    for changes, message in [({"treshold": 1}, "threshold"), ({"fill": {"x": 1}}, "no fill")]:
        with pytest.raises(sf.InputError, match=message):
            study.copy(tmp_path / "second.db", **changes)
    with pytest.raises(sf.InputError, match="exists"):
        study.copy(tmp_path / "first.db")
    assert not list(tmp_path.glob("second*"))


def test_a_copy_with_another_space_keeps_the_trials_that_apply_and_counts_the_others():
    study = sf.Study.create(space={"n": sf.Int(1, 4), "old": [0, 1]}, threshold=3, sigma=0)
    study.import_log({"n": [1, 1, 3, 4], "old": [0, 0, 0, 1], "reward": [1, 1, 3, 4]})
    space = {"n": sf.Int(2, 8), "gc": ["on", "off"]}
    with pytest.raises(sf.InputError, match="have no gc"):
        study.copy(space=space, fill={"old": 0})
    with pytest.warns(
        sf.SatframeWarning, match="3 of the trials: 2 in which n is 1; 1 in which old is 1"
    ):
        other = study.copy(space=space, fill={"gc": "on", "old": 0})
    assert (other.status().params, other.ask().id) == ({"n": 3, "gc": "on"}, 2)


def test_a_copy_with_other_targets_uses_the_metrics_that_were_only_kept():
    study = sf.Study.create(arms=["a"], targets=["p50(ms) <= 100"])
    study.tell(study.ask(), {"ms": [10, 30, 200], "rps": 7})
    (arm,) = study.copy(targets=["p50(ms) <= 20", "rps >= 5"]).status().arms
    assert (arm.count, arm.targets[0].share, arm.targets[1].estimate) == (1, 1 / 3, 7)


OLDER_DIGEST = {"count": 300, "mean": 5, "least": 1, "most": 9, "p50(ms) <= 100": [1, 5]}


@pytest.mark.parametrize(
    ("odd", "changes", "reason"),
    [
        ({"ms": 5}, {"targets": ["rps >= 5"]}, "no metric 'rps'"),
        ({"ms": 900, "rps": 7}, {"reward_range": (0, 500)}, "900"),
        ({"ms": OLDER_DIGEST, "rps": 7}, {"threshold": 6}, "digest"),
    ],
)
def test_an_outcome_that_cannot_be_kept_takes_its_arms_stretch_with_it(odd, changes, reason):
    study, usual = sf.Study.create(arms=["a", "b"], targets=["p50(ms) <= 100"]), {"ms": 5, "rps": 7}
    study.tell(study.ask(["a"]), usual)
    study.restart()
    for arm, outcome in [("a", usual), ("a", odd), ("b", usual)]:
        study.tell(study.ask([arm]), outcome)
    study.fail(study.ask(["a"]), "crash")
    study.ask(["a"])
    with pytest.warns(sf.SatframeWarning, match=f"3 of the trials: 1 .*{reason}.* 2 more of the"):
        status = study.copy(**changes).status()
    assert [(arm.count, arm.failed, arm.pending) for arm in status.arms] == [(0, 0, 1), (1, 0, 0)]
    assert status.told == 2


def test_a_late_outcome_belongs_to_the_stretch_of_its_ask():
    study = sf.Study.create(arms=["a"], targets=["ms <= 100"])
    late = study.ask()
    study.restart()
    study.tell(study.ask(), 50)
    study.tell(late, 900)
    with pytest.warns(sf.SatframeWarning, match="leaves out 1 of"):
        assert study.copy(reward_range=(0, 500)).status().arms[0].count == 1


def test_a_summary_takes_its_arm_out_of_a_copy_that_asks_for_a_quantile():
    study = sf.Study.create(arms=["a"], threshold=100)
    study.import_log({"arm": ["a"], "reward": [50], "sd": [5], "n": [10]}, sd="sd", count="n")
    study.tell(study.ask(), 50)
    with pytest.warns(sf.SatframeWarning, match=r"11 of the trials: 10 .*quantile; and 1 more"):
        assert study.copy(quantile=0.9).status().told == 0


def test_a_copy_with_more_cases_knows_the_old_results_and_asks_only_for_the_others():
    study = sf.Study.create(arms=["a"], threshold=0.5, reward_range=(0, 1), cases=range(5))
    right, crashed, cancelled, _ = study.ask_batch(4)
    study.tell(right, 1)
    study.fail(crashed, "crash")
    study.cancel(cancelled)
    with pytest.warns(sf.SatframeWarning, match="1 in which the outcome is pending"):
        wider = study.copy(cases=range(8))
    states = [row["state"] for row in csv.DictReader(io.StringIO(exported(wider)))]
    assert (states[0], wider.status().failed, wider.status().last_failure) == (
        "imported",
        1,
        "crash",
    )
    assert {trial.case for trial in wider.ask_batch(6)} == {*range(8)} - {right.case, crashed.case}


def declared(study):
    return [(target.reward_range, target.sigma, target.noise) for target in study.settings.targets]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"threshold": 120}, "p95(ms) <= 120"),
        ({"quantile": 0.5}, "p50(ms) <= 100"),
        ({"quantile": None}, "ms <= 100"),
        ({"minimize": False, "threshold": 7}, "p5(ms) >= 7"),
    ],
)
def test_one_target_changes_only_in_what_was_asked(changes, expected):
    options = {"reward_range": (0, 500), "noise": "normal"}
    other = sf.Study.create(arms=["a"], targets=["p95(ms) <= 100"], **options).copy(**changes)
    assert other.settings.targets == [sf.Target(expected, **options)]


def test_several_targets_give_way_only_to_a_threshold_with_a_direction():
    study = sf.Study.create(arms=["a"], targets=["ms <= 100", "rps >= 5"], sigma=0)
    study.tell(study.ask(), {"ms": 110, "rps": 1})
    for changes in ({"threshold": 120}, {"quantile": 0.9}, {"minimize": True}):
        with pytest.raises(sf.InputError, match="2 targets"):
            study.copy(**changes)
    status = study.copy(threshold=120, minimize=True).status()
    assert (status.target, status.verdict) == ("a mean of at most 120", "met")


@pytest.mark.parametrize("again", [{}, {"targets": ["ms <= 20", "p95(lag) <= 20"]}])
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"noise": None}, [((0, 50), None, None)] * 2),
        ({"reward_range": None}, [(None, None, "normal")] * 2),
        ({"sigma": None}, [((0, 50), None, "normal")] * 2),
        ({"sigma": 0}, [((0, 50), 0, None)] * 2),
        ({"sigma": 2}, [((0, 50), 2, None), ((0, 50), None, "normal")]),
    ],
)
def test_a_declaration_is_changed_or_taken_back_for_every_target(again, changes, expected):
    targets = ["ms <= 9", "p95(lag) <= 9"]
    study = sf.Study.create(arms=["a"], targets=targets, reward_range=(0, 50), noise="normal")
    assert declared(study.copy(**again, **changes)) == expected


def test_sigma_and_noise_replace_each_other_beside_a_threshold():
    normal = sf.Study.create(arms=["a"], threshold=5, minimize=True, sigma=2).copy(noise="normal")
    assert (normal.settings.sigma, normal.settings.noise) == (None, "normal")
    known = normal.copy(sigma=3).settings
    assert (known.sigma, known.noise, known.minimize) == (3, None, True)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--noise", "none"], [((0, 50), None, None)] * 2),
        (["--range", "none", "--sigma", "2"], [(None, 2, None)] * 2),
        (["--noise", "ms=none"], [((0, 50), None, None), ((0, 50), None, "normal")]),
        (["--noise", "none", "--sigma", "rps=1"], [((0, 50), None, None), ((0, 50), 1, None)]),
        (["--target", "ms <= 90", "--range", "ms=none"], [(None, None, "normal")]),
        (
            ["--target", "ms <= 90", "--target", "rps >= 2", "--range", "ms=none"],
            [(None, None, "normal"), ((0, 50), None, "normal")],
        ),
    ],
)
def test_the_command_takes_declarations_back(command, options, expected):
    targets = ["ms <= 9", "rps >= 1"]
    sf.Study.create(
        "a.db", arms=["a"], targets=targets, reward_range=(0, 50), noise="normal"
    ).close()
    assert command("study", "copy", "a.db", "b.db", *options).status == 0
    with sf.Study.open("b.db") as other:
        assert declared(other) == expected


def test_the_command_changes_only_the_bound_of_one_target(command):
    sf.Study.create("a.db", arms=["a"], targets=["ms <= 100"]).close()
    assert command("study", "copy", "a.db", "b.db", "-S", 120, "--sigma", "ms=2").status == 0
    with sf.Study.open("b.db") as other:
        assert other.settings.targets == [sf.Target("ms <= 120", sigma=2)]


COINS = {"arms": ["a", "b"], "threshold": 0.5, "reward_range": (0, 1)}
LINE = {"box": [(0, 1)], "fill": {"arm": "a", "x1": 0.5}}


def plugins(study):
    return study.settings.meta, study.settings.cost_meta, study.settings.oracle


@pytest.mark.parametrize(
    ("named", "changes", "as_if"),
    [
        ({"oracle": "kl-ucb"}, {"costs": [1, 2]}, {"oracle": "kl-ucb", "costs": [1, 2]}),
        ({"oracle": "kl-ucb"}, {"meta": "select"}, {"meta": "select", "oracle": "kl-ucb"}),
        ({"oracle": "kl-ucb"}, {"meta": "sat-ucb"}, {"meta": "sat-ucb"}),
        ({"oracle": "kl-ucb"}, {"oracle": None}, {}),
        ({"meta": "select", "oracle": "ucb"}, {"meta": None}, {"oracle": "ucb"}),
        ({"meta": "select-lite(zeta=0.2)"}, {"seed": 1}, {"meta": "select-lite(zeta=0.2)"}),
        ({"meta": "mtr-ucb"}, {"seed": 1}, {"meta": "mtr-ucb"}),
        ({"meta": "cheapest"}, {"costs": [1, 2]}, {"meta": "cheapest", "costs": [1, 2]}),
        ({"meta": "select"}, LINE, {"meta": "select", "arms": None, "box": [(0, 1)]}),
    ],
)
def test_named_plugins_stay_and_defaults_are_chosen_again(named, changes, as_if):
    other = sf.Study.create(**COINS, **named).copy(**changes)
    assert plugins(other) == plugins(sf.Study.create(**COINS | as_if))


def test_a_named_plugin_that_has_no_place_in_the_copy_gives_way_with_a_warning():
    with pytest.warns(sf.SatframeWarning, match="default oracle in place of kl-ucb"):
        assert sf.Study.create(**COINS, oracle="kl-ucb").copy(**LINE).settings.oracle != "kl-ucb"
    with pytest.warns(sf.SatframeWarning, match="default meta in place of sat-ucb"):
        assert sf.Study.create(**COINS, meta="sat-ucb").copy(oracle="ucb").settings.oracle == "ucb"


def test_a_named_oracle_that_is_not_installed_stays():
    class Homemade(type(sf.compose("none", "ucb").oracle)):
        name = "homemade"

    assert sf.Study.create(**COINS, oracle=Homemade).copy(seed=1).settings.oracle == "homemade"


def test_a_restart_stands_in_a_changed_copy():
    study = sf.Study.create(arms=["a"], threshold=5, sigma=0)
    study.tell(study.ask(), 1)
    study.restart()
    study.tell(study.ask(), 9)
    assert study.copy(threshold=8).status().verdict == "met"


def test_new_targets_keep_what_was_declared_of_their_metrics():
    study = sf.Study.create(arms=["a"], targets=["ms <= 9", "rps >= 1"], noise="normal")
    targets = ["ms <= 20", sf.Target("rps >= 2", sigma=1), "new >= 0"]
    kept = [(t.noise, t.sigma) for t in study.copy(targets=targets).settings.targets]
    assert kept == [("normal", None), (None, 1), (None, None)]


def test_an_alarm_stands_in_a_copy_with_another_target():
    rng = random.Random(0)
    study = sf.Study.create(arms=["a"], threshold=100, minimize=True, quantile=0.9)
    for step in range(3030):
        study.tell(study.ask(), rng.gauss(80 if step < 3000 else 130, 5))
    other = study.copy(threshold=101)
    assert (other.status().verdict, len(other.status().changes)) == ("undecided", 1)
    assert other.ask().id == 3031
