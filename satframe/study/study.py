"""Ask and tell.

A method imports what only it needs, since a script may start a process for every ask and tell.
"""

import os
import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TextIO

from satframe.base import limits
from satframe.base.display import plain
from satframe.base.errors import InputError, shown, warn
from satframe.base.limits import DEFAULT_HORIZON
from satframe.base.progress import Progress
from satframe.model.spaces import Box
from satframe.model.targets import Target
from satframe.model.units import Range, checked_cost
from satframe.study import commands
from satframe.study.arms import checked_labels
from satframe.study.choosing import plugins
from satframe.study.config import Config
from satframe.study.log.storage import Place, Storage, storage_at
from satframe.study.session.shortcut import Shortcut
from satframe.study.session.writing import Session
from satframe.study.times import seconds
from satframe.study.trial import Trial, as_cause
from satframe.study.views.status import Status

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from matplotlib.figure import Figure

    from satframe.study.views.history import History

Costs = Mapping[Any, float] | Sequence[float]
Duration = float | str | timedelta

_BATCH = 1_000_000  # trials, at most


class Study:
    """Looks for a setting of a live system that meets a target. Make one with `create` or `open`.

    Threads may share a study, and processes its file or its server. A stored study is pickled by
    reference, and one in memory by value.

    Attributes:
        settings: What it was created with.

    Args:
        session: Its link to its storage, which `create` and `open` make.

    Example:
        >>> import satframe as sf
        >>> study = sf.Study.create(arms=["lz4", "xz"], threshold=50, minimize=True, sigma=0)
        >>> for _ in range(2):
        ...     trial = study.ask()
        ...     _ = study.tell(trial, {"lz4": 12, "xz": 480}[trial.arm])
        >>> study.status()
        <Status: met, arm 'lz4', 2 told, 0 failed, 0 pending>
    """

    def __init__(self, session: Session) -> None:
        self._session, self._shortcut = session, Shortcut.of(session)
        self.settings: Config = session.config

    @classmethod
    def create(
        cls,
        path: Place | None = None,
        *,
        arms: Iterable[object] | None = None,
        box: Box | Iterable[Sequence[float]] | None = None,
        space: Mapping[str, object] | None = None,
        targets: Iterable[str | Target] | None = None,
        threshold: float | None = None,
        minimize: bool = False,
        quantile: float | None = None,
        reward_range: Range | None = None,
        sigma: float | None = None,
        noise: str | None = None,
        costs: Costs | str | None = None,
        largest: str | None = None,
        harder: Iterable[str] = (),
        easier: Iterable[str] = (),
        cases: Iterable[int | str] | None = None,
        span: Duration = 0,
        failure_rate: float = 0.05,
        confidence: float = 0.95,
        watch: bool = True,
        name: str | None = None,
        meta: object = None,
        oracle: object = None,
        seed: int = 0,
        horizon: float = DEFAULT_HORIZON,
        lipschitz: float | None = None,
        concave: bool = False,
    ) -> Self:
        """Start a study. Give one of `arms`, `box` and `space`, and `targets` or a `threshold`.

        Args:
            path: A new file, or a `postgresql://` URL. With none, the study is in memory.
            arms: The labels of the options. They come back as text.
            box: A (low, high) pair for each coordinate.
            space: For each parameter's name an `Int`, a `Float` or a list of choices.
            targets: What an arm must meet, each a `Target` or its text, such as "rps >= 90".
                `reward_range`, `sigma` and `noise` serve those that declare none of their own.
            threshold: The reward that is good enough: one target, on the metric `reward`.
            minimize: Lower is better.
            quantile: The share of rewards that must meet the threshold, in place of their mean.
            reward_range: The least and the greatest possible reward. One may be None.
            sigma: The scale of the noise, if it is known; 0 if there is none.
            noise: "normal", if the rewards have no spikes. A verdict then comes sooner.
            costs: A cost for each of `arms`, or arithmetic on parameters and metrics, such as
                "workers * 5". The study then looks for the cheapest good arm.
            largest: In place of costs: look for the largest good value of this parameter.
            harder: Parameters whose increase never helps a target.
            easier: Parameters whose increase never hurts one.
            cases: The ids of a fixed set of examples. Each trial comes with one, and the verdict
                is about that set.
            span: No verdict on an arm until its trials cover so long: seconds, or such as "10m".
            failure_rate: The share of its trials in which an arm may fail and still be "met".
            confidence: That of the verdict.
            watch: Notice when the rewards change, and start the search afresh.
            name: Chooses among the studies of one database.
            meta: The meta-algorithm. By default `hold`, or with costs `cheapest`.
            oracle: The oracle. By default the best installed one for the space.
            seed: Of the policy's random choices.
            horizon: The number of trials for which an oracle plans. The study goes on past it.
            lipschitz: The steepest slope of the mean, for oracles that need it.
            concave: The mean is concave over the box.
        """
        config = Config.checked(
            arms=arms, box=box, space=space, threshold=threshold, minimize=minimize,
            quantile=quantile, reward_range=reward_range, sigma=sigma, noise=noise, costs=costs,
            failure_rate=failure_rate, confidence=confidence, watch=watch, name=name, seed=seed,
            horizon=horizon, lipschitz=lipschitz, concave=concave, targets=targets,
            largest=largest, harder=harder, easier=easier, cases=cases, span=span,
        )  # fmt: skip
        session = Session(storage_at(path, name))
        session.create(*plugins.choose(config, meta, oracle))
        return cls(session)

    @classmethod
    def open(
        cls, path: Place, *, name: str | None = None, meta: object = None, oracle: object = None
    ) -> Self:
        """Open a stored study.

        Args:
            path: Its file, or a `postgresql://` URL.
            name: Chooses among the studies of one database.
            meta: Its meta-algorithm, if that is not an installed plugin.
            oracle: Its oracle, likewise.
        """
        session = Session(storage_at(path, name))
        try:
            session.open()
            if name not in (None, session.config.name or "default"):
                raise InputError(f"{session.storage.name} has no study {shown(name)}: leave it out")
            if meta is not None or oracle is not None:
                session.plugins = plugins.find(session.config, meta, oracle)
        except BaseException:
            session.storage.disconnect()
            raise
        return cls(session)

    def close(self) -> None:
        """Let go of the file or the server. Nothing waits to be written."""
        self._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def ask(self, among: Iterable[object] | None = None, *, for_verdict: bool = False) -> Trial:
        """Begin a trial. Any number may be pending.

        Args:
            among: The arms that are available for it, if not all are.
            for_verdict: Choose among the arms whose trials can still change the answer, however
                poor they are. `status().finished` says when there are none.
        """
        if among is not None:
            return self.ask_batch(1, among, for_verdict=for_verdict)[0]
        trial: Trial | None = None
        if self._shortcut and not for_verdict:
            trial = self._shortcut.ask(commands.time())
        return trial or self._session.write(commands.ask, None, for_verdict)

    def ask_batch(
        self, count: int, among: Iterable[object] | None = None, *, for_verdict: bool = False
    ) -> list[Trial]:
        """Begin several trials, all or none. They spread over the arms as the evidence warrants.

        Args:
            count: How many.
            among: The arms that are available for them, if not all are.
            for_verdict: As for `ask`.
        """
        count = limits.whole("the size of a batch", count, 0, _BATCH)
        return self._session.write(commands.ask_batch, count, commands.listed(among), for_verdict)

    def tell(self, trial: Trial | int, reward: object, cost: float | None = None) -> bool:
        """Give a pending trial its outcome. Telling the same again only returns False.

        Args:
            trial: One from `ask`, or its id.
            reward: What was measured: a dict of metrics or, if the targets need only one, its
                value. A value is a number or a list of numbers. True is 1 and False 0, and a
                metric of bools needs no declared range.
            cost: What the setting costs. The study then looks for the cheapest good one.
        """
        if self._shortcut and cost is None and self._shortcut.tell(trial, reward, commands.time()):
            return True
        metrics = self.settings.goals.checked(reward)
        cost = None if cost is None else checked_cost(cost)
        return self._session.write(commands.tell, trial, metrics, cost)

    def fail(self, trial: Trial | int, cause: object = "") -> bool:
        """Record that a pending trial's arm did not work. Doing so again only returns False.

        Args:
            trial: One from `ask`, or its id.
            cause: Text or an exception, for the status and the export.
        """
        return self._session.write(commands.fail, trial, as_cause(cause))

    def cancel(self, trial: Trial | int) -> bool:
        """Give up a pending trial that says nothing of its arm. Again, it only returns False.

        Args:
            trial: One from `ask`, or its id.
        """
        return self._session.write(commands.cancel, trial)

    def pending(self, older_than: Duration = 0) -> list[Trial]:
        """The trials that have not ended, oldest first.

        Args:
            older_than: Only those that began more than so many seconds ago.
        """
        age = seconds("the age", older_than)
        return self._session.read(lambda evidence: commands.pending(evidence, age))

    def cancel_pending(self, older_than: Duration) -> list[Trial]:
        """Cancel old pending trials, such as those of a worker that died. Return them.

        Args:
            older_than: Those that began more than so many seconds ago; with 0, all.
        """
        return self._session.write(commands.cancel_pending, seconds("the age", older_than))

    def restart(self) -> None:
        """Say that you changed the system. The trials so far are kept, but no longer count."""
        self._session.write(commands.restart)

    def add_arms(self, arms: Iterable[object], costs: Costs | None = None) -> None:
        """Add arms to a study of labels, or bring retired ones back.

        Args:
            arms: Their labels.
            costs: One for each, if the study was given costs at the start.
        """
        self._session.write(commands.add_arms, checked_labels(arms), costs)

    def retire_arms(self, arms: Iterable[object]) -> None:
        """Stop asking for some arms, and recommending them. Their trials are kept.

        Args:
            arms: Their labels.
        """
        self._session.write(commands.retire_arms, checked_labels(arms))

    def optimize(
        self,
        function: Callable[..., object],
        steps: int | None = None,
        *,
        until_verdict: bool = False,
        progress: Progress | bool = True,
        jobs: int | None = None,
        executor: "Executor | None" = None,
        timeout: Duration | None = None,
        max_time: Duration | None = None,
        warmup: int = 0,
        first: Iterable[object] = (),
    ) -> Status:
        """Ask, call a function and tell, many times. Return the status.

        An exception is a failed trial, and a warning gives its cause. It gives up only when
        nothing works.

        Args:
            function: Takes the parameters by name, or else the arm; and `case`, if there are
                cases. It returns what `tell` takes, or a pair of that and a cost.
            steps: The most trials to run. By default 100, unless `max_time` or the cases end it.
            until_verdict: Ask for the verdict, and stop when the status is `finished`.
            progress: Show a bar; or a function, to be called with the share that is done.
            jobs: How many trials to run at once, each in a process of its own.
            executor: Runs the trials in place of those processes, as a Dask client's does.
            timeout: A trial that takes longer has failed. Seconds, or such as "2m".
            max_time: Begin no trial after so long.
            warmup: Runs of a new setting that do not count.
            first: Settings to try first, such as today's.

        Example:
            >>> import satframe as sf
            >>> study = sf.Study.create(space={"level": sf.Int(1, 9)}, threshold=7, sigma=0)
            >>> status = study.optimize(lambda level: level, until_verdict=True, progress=False)
            >>> status.verdict, status.params["level"] >= 7
            ('met', True)
        """
        from satframe.study.run import loop as running

        running.optimize(
            self._session, function, steps, until_verdict=until_verdict, progress=progress,
            jobs=jobs, executor=executor, timeout=timeout, max_time=max_time, warmup=warmup,
            first=first,
        )  # fmt: skip
        return self.status()

    def status(self) -> Status:
        """Each arm's evidence, a recommendation and a verdict. It may be read at any time."""
        from satframe.study.views.summary import status_of

        return self._session.read(status_of)

    def import_log(
        self,
        data: object,
        *,
        arm: str | Sequence[str] | None = None,
        reward: str = "reward",
        cost: str | None = None,
        **options: Any,
    ) -> int:
        """Add the rows of a table as finished trials, all or none. Return how many trials.

        Args:
            data: A file's path, a data frame or a mapping of columns.
            arm: The column of labels, or one for each coordinate or parameter. By default, those
                that `export` writes.
            reward: The column of the study's one metric, if it has another name.
            cost: The column of costs.
            **options: `metrics` maps a metric's name to its column, and `case` and `time` name
                those columns. `failed` gives the values that mark a failure, such as
                {"verdict": "bad"}. `missing` says what rows with no result are: "failed" or
                "skip". For rows that sum up many trials, the columns `sd` and `count`, or
                `successes` and `trials`. And the table reader's: `where`, `unit`, `decimal`,
                `encoding`, `delimiter` and `sheet`.
        """
        from satframe.study.exchange import importing

        return importing.import_log(self._session, data, arm, reward, cost, options)

    def copy(
        self,
        path: Place | None = None,
        *,
        name: str | None = None,
        fill: Mapping[str, object] | None = None,
        **changes: Any,
    ) -> Self:
        """Make another study with every event of this one, all or none, and return it.

        With changes, it keeps every trial that still applies. A warning says how many did not.

        Args:
            path: A new file, or a `postgresql://` URL. With none, the copy is in memory.
            name: Of the copy, among the studies of one database. By default, that of this one.
            fill: For each added parameter, the value that it had in the trials so far; and for
                each dropped one, the value that it will keep.
            **changes: Arguments of `create`, such as `targets` or `space`.
        """
        from satframe.study.exchange import copying

        source, name = self._session, name or self.settings.name
        arms, count = source.read(lambda known: (known.arms, known.events))
        session, events = Session(storage_at(path, name)), source.reader.events(count)
        if not (changes or fill):
            session.create(replace(self.settings, name=name), source.plugins, events)
            return type(self)(session)
        changes |= {"name": name}
        config, chosen = copying.changed(self.settings, arms, changes, source.plugins)
        transfer = copying.Transfer(self.settings, arms, config, fill or {})
        session.create(config, chosen, transfer.events(events))
        if transfer.lost:
            warn(transfer.losses())
        return type(self)(session)

    def export(self, file: Place | TextIO, *, overwrite: bool = False) -> None:
        """Write every trial as CSV.

        Args:
            file: A path, or an open text file.
            overwrite: Replace the file at that path, once the new one is whole.
        """
        from satframe.study.exchange import exporting

        if not isinstance(file, str | os.PathLike) and hasattr(file, "write"):
            exporting.write_trials(file, self._history())
            return
        if isinstance(file, str | os.PathLike) and Path(file).suffix.lower() in (".xlsx", ".xls"):
            raise InputError(f"an export is CSV, which Excel opens: name it {Path(file).stem}.csv")
        with exporting.written(file, self._session.storage, overwrite) as opened:
            self.export(opened)

    def plot(self) -> "Figure":
        """Draw each arm against each target, the costs, and the intervals and trials in time."""
        from satframe.study.views.picture import figure

        return figure(self._history())

    def report(self, file: Place, *, overwrite: bool = False) -> None:
        """Write the answer, the figure and a table of the arms as one HTML file.

        Args:
            file: Its path.
            overwrite: Replace the file if it exists.
        """
        from satframe.study.exchange import exporting
        from satframe.study.views.report import page

        with exporting.written(file, self._session.storage, overwrite) as opened:
            opened.write(page(self._history(), self._title))

    def _history(self) -> "History":
        """The status and the trials of one moment. No lock is held while they are shown."""
        from satframe.study.views.history import History, records
        from satframe.study.views.summary import status_of

        session = self._session
        status, arms, count = session.read(
            lambda known: (status_of(known), known.arms, known.events)
        )
        events = list(session.reader.events(count))
        return History(self.settings, arms, status, records(events), events)

    @property
    def _title(self) -> str:
        return self.settings.name or self._session.storage.title

    def __repr__(self) -> str:
        return f"<Study {self._title!r}: {self.settings.domain}, {self.settings.target}>"

    def _repr_html_(self) -> str:
        import html

        status = "" if self._session.closed else self.status()._repr_html_()
        return f"<p><b>Study {html.escape(plain(self._title))}</b></p>{status}"

    def __reduce__(self) -> tuple[Callable[..., "Study"], tuple[object, ...]]:
        import cloudpickle

        with self._session.lock:
            storage, chosen = self._session.storage.copy(), self._session.plugins
        return _reopened, (storage, cloudpickle.dumps(chosen))  # their classes may have no name


def _reopened(storage: Storage, chosen: bytes) -> Study:
    session = Session(storage)
    session.open()
    session.plugins = pickle.loads(chosen)
    return Study(session)
