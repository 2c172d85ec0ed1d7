import csv
import json
import shutil
from pathlib import Path

import pytest

import satframe as sf
from satframe.experiments import running

FORMATS = Path(__file__).parent / "formats"


def files(folder="out"):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def edit_record(change):
    record = json.loads(Path("out/results.json").read_text())
    change(record)
    Path("out/results.json").write_text(json.dumps(record))


@pytest.fixture
def played(monkeypatch):
    """The horizon of each job that an experiment runs."""
    horizons, run = [], running.run
    monkeypatch.setattr(
        running, "run", lambda job, *rest: horizons.append(job.horizon) or run(job, *rest)
    )
    return horizons


def test_loaded_results_are_those_of_simulate(small):
    sf.run_experiment(small, "out", seed=5)
    loaded = sf.load_results("out")[3]
    direct = sf.simulate(sf.compose("select", "ucb"), "four-arms", horizon=200, runs=8, seed=5)
    assert loaded.summary() == direct.summary()
    assert loaded.times.tolist() == direct.times.tolist()
    for name, numbers in vars(direct.standard_regret).items():
        assert getattr(loaded.standard_regret, name).tolist() == numbers.tolist()
    with Path("out/results.csv").open(newline="") as file:
        row = list(csv.DictReader(file))[3]
    assert float(row["standard_regret_se"]) == direct.standard_regret.se
    assert (row["seed"], row["satframe"]) == ("5", sf.__version__)


def test_an_interrupted_experiment_runs_only_what_is_left(small, played):
    def interrupt(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sf.run_experiment(small, "out", progress=interrupt)
    with pytest.warns(sf.SatframeWarning, match="2 of the results .* are unfinished"):
        assert len(sf.load_results("out")) == 2
    played.clear()
    resumed = sf.run_experiment(small, "out")
    assert played == [50, 200]
    assert resumed.rows() == sf.run_experiment(small).rows()


def test_an_experiment_may_grow_and_be_relabelled(small, played):
    sf.run_experiment(small, "out")
    played.clear()
    policies = {"ours": "hold", "theirs": "select / ucb"}
    results = sf.run_experiment(small | {"horizons": [50, 99, 200], "policies": policies}, "out")
    assert played == [99, 99]
    assert [row["label"] for row in results.rows()] == ["ours"] * 3 + ["theirs"] * 3


def test_a_damaged_result_is_run_again(small):
    rows = sf.run_experiment(small, "out").rows()
    damaged = next(Path("out/runs").iterdir())
    damaged.write_bytes(damaged.read_bytes()[:500])
    with pytest.warns(sf.SatframeWarning, match="damaged"):
        assert sf.run_experiment(small, "out").rows() == rows


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "seed 0, not 1"),
        ({"runs": 9}, "runs 8, not 9"),
        ({"skip": False}, "skip True, not False"),
        ({"horizons": 200}, "horizon 50, not 200"),
        ({"policies": ["hold", "select / ucb(factor=2)"]}, "oracle 'ucb', not"),
    ],
)
def test_other_settings_are_refused_and_nothing_is_touched(small, changes, message):
    sf.run_experiment(small, "out")
    before = files()
    with pytest.raises(sf.InputError, match=message):
        sf.run_experiment(small | changes, "out")
    assert files() == before


def test_summaries_are_guarded_once_the_single_runs_are_deleted(small):
    sf.run_experiment(small, "out")
    shutil.rmtree("out/runs")
    with pytest.raises(sf.InputError, match="seed 0, not 1"):
        sf.run_experiment(small, "out", seed=1)


def test_a_table_counts_by_its_content(small):
    described = small | {"problems": 'table("log.csv", "arm", "y")', "thresholds": 2}
    Path("log.csv").write_text("arm,y\na,1\na,3\nb,0\n")
    sf.run_experiment(described, "out")
    Path("log.csv").write_text("arm;y\r\na;1,0\r\nb;0\r\na;3\r\n")
    assert len(sf.run_experiment(described, "out")) == 4
    Path("log.csv").write_text("arm,y\na,0\na,4\nb,0\n")  # the same means
    with pytest.raises(sf.InputError, match="other data"):
        sf.run_experiment(described, "out")


def test_changed_code_is_refused(small):
    class Constant(sf.Policy):
        arm = 0

        def select(self):
            return self.arm

        def update(self, arm, reward):
            pass

    for _ in range(2):
        sf.run_experiment(small | {"policies": Constant}, "out")
    Constant.arm = 1
    with pytest.raises(sf.InputError, match="other code"):
        sf.run_experiment(small | {"policies": Constant}, "out")


def test_another_package_version_loads_but_does_not_resume(small):
    sf.run_experiment(small, "out")
    edit_record(lambda record: record["packages"].update(satframe="0.0.1"))
    with pytest.raises(sf.InputError, match=r"satframe 0\.0\.1, but .* is installed"):
        sf.run_experiment(small, "out")
    assert sf.load_results("out").rows()[0]["satframe"] == "0.0.1"


def test_a_newer_format_is_refused(small):
    sf.run_experiment(small, "out")
    edit_record(lambda record: record.update(version=2))
    with pytest.raises(sf.InputError, match=r"format version 2.*upgrade satframe"):
        sf.load_results("out")


def test_format_1_loads_and_is_drawn(satframe):
    shutil.copytree(FORMATS / "1", "out")
    (result,) = sf.load_results("out")
    # Its one arm is 0.25 below the threshold.
    assert result.satisficing_regret.values.tolist() == [0.25 * 8] * 3
    assert result.satisficing_regret.curve.tolist() == [0.25 * t for t in result.times]
    assert satframe("report", "out")[0] == 0
    assert len(list(Path("out/figures").iterdir())) == 8


@pytest.mark.parametrize("name", ["results.json", "results.csv", "report.html"])
@pytest.mark.parametrize("text", ["mine", "[1]", '{"results": []}'])
def test_a_users_own_files_are_kept(small, name, text):
    Path(name).write_text(text)
    with pytest.raises(sf.InputError, match="choose another folder"):
        sf.run_experiment(small, ".")
    assert files(".") == {Path(name): text.encode()}


def test_a_folder_that_cannot_be_written_is_refused_before_any_run(small, played):
    Path("file").write_text("")
    with pytest.raises(sf.InputError, match="cannot write in 'file/out'"):
        sf.run_experiment(small, "file/out")
    assert played == []


def test_two_runs_cannot_share_a_folder(small):
    pytest.importorskip("fcntl")
    with pytest.raises(sf.InputError, match="another run is writing"):
        sf.run_experiment(small, "out", progress=lambda _: sf.run_experiment(small, "out", seed=1))
