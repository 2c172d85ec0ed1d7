"""Run a user's command for each trial of a study."""

import contextlib
import errno
import re
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from satframe.base.calling import Failure
from satframe.base.errors import InputError, shown, warn
from satframe.model.named import Named
from satframe.study.arms import arm_text
from satframe.study.config import Config
from satframe.study.log.events import Metrics
from satframe.study.run.loop import Run, arms_of, checked_timeout
from satframe.study.run.pool import Pool, Runner, end_group, how_it_ended
from satframe.study.session.writing import Session
from satframe.study.trial import Trial
from satframe.tables.line import LineReader, last_line

_FIELD = re.compile(r"\{([^{}]+)\}")
_NO_PROGRAM = (errno.ENOENT, errno.ENOTDIR, errno.EACCES, errno.ENOEXEC, errno.ENAMETOOLONG)


class _Study(Protocol):
    _session: Session


def drive(
    study: _Study, command: Sequence[str], steps: float, timeout: float | None = None
) -> Iterator[tuple[Trial, float | Metrics | str]]:
    """Yield each trial with its reward or its metrics, or with the cause of its failure."""
    with contextlib.closing(command_run(study, command, steps, timeout).trials()) as trials:
        for trial, outcome in trials:
            values = [] if isinstance(outcome, str) else list(outcome.values())
            yield trial, values[0] if len(values) == 1 and type(values[0]) is float else outcome


def command_run(
    study: _Study,
    command: Sequence[str],
    steps: float | None,
    timeout: object = None,
    *,
    jobs: object = 1,
    warmup: object = 0,
    unit: str | None = None,
    decimal: str | None = None,
    **options: Any,
) -> Run:
    """The trials of a command, yet to be run. The other options are those of a `Run`."""
    session, config = study._session, study._session.config
    varies = _check(command, arms_of(session).columns, config)
    pool = Pool(_Command(command, varies, config, checked_timeout(timeout)), jobs, warmup)
    names = list(config.goals.needed) if config.targets else None
    reader = LineReader(names, unit, decimal, costs=not config.priced)

    def read(line: str) -> tuple[object, float | None]:
        try:
            return reader.read(line)
        except InputError as error:
            raise InputError(f"in its last line of output, {error}") from None

    return Run(session, pool, read, steps, **options)


def _check(command: Sequence[str], names: Sequence[str], config: Config) -> bool:
    """Refuse a command that cannot work. Return whether its program depends on the trial."""
    used = {name for word in command for name in _FIELD.findall(word)}
    if "arm" not in used:
        missing = [f"{{{name}}}" for name in names if name not in used]
        if len(missing) == len(names):
            fields = " and ".join(missing) if config.space else "{arm}"
            raise InputError(f"the command does not say where the arm goes: put {fields} in it")
        if missing and config.space:
            warn(f"the command has no {' or '.join(missing)}, so that has no effect on the reward")
    if config.cases and "case" not in used:
        raise InputError("the command does not say where the case goes: put {case} in it")
    varies = not {"arm", "id", "case", *names}.isdisjoint(_FIELD.findall(command[0]))
    if not varies and shutil.which(command[0]) is None:
        raise InputError(f"cannot run {shown(command[0])}: name a program on the path")
    return varies


class _Command(Runner):
    def __init__(
        self, words: Sequence[str], varies: bool, config: Config, timeout: float | None
    ) -> None:
        super().__init__(timeout)
        self.words, self.varies, self.space = words, varies, config.setting.space

    def _filled(self, trial: Trial) -> list[str]:
        """Fill in each field in one pass, so that a label stays as it is."""
        fields = {name: str(value) for name, value in trial.params.items()}
        if isinstance(self.space, Named):
            fields = self.space.words(tuple(trial.params.values()))
        fields |= {"id": str(trial.id), "arm": arm_text(trial.arm)}
        if trial.case is not None:
            fields["case"] = str(trial.case)
        return [_FIELD.sub(lambda found: fields.get(found[1], found[0]), w) for w in self.words]

    def run(self, trial: Trial) -> object:
        words = self._filled(trial)
        with tempfile.TemporaryFile() as output:  # the command's children could hold a pipe open
            try:
                process = subprocess.Popen(
                    words, stdin=subprocess.DEVNULL, stdout=output, start_new_session=True
                )
            except OSError as error:
                cause = f"cannot run {shown(words[0])}: {error.strerror}"
                if self.varies and error.errno in _NO_PROGRAM:
                    return Failure(cause)
                raise InputError(cause) from None
            return self._watch(process) or last_line(output)

    def _watch(self, process: "subprocess.Popen[bytes]") -> Failure | None:
        over = threading.Event()  # a wait with a limit would poll, and so be late

        def reap() -> None:
            process.wait()
            over.set()

        try:
            threading.Thread(target=reap, daemon=True).start()
            late = self.wait(over.wait, self.timeout)
        finally:
            if not over.is_set():
                end_group(process.pid, over.wait, process.kill)
        if late or not process.returncode:
            return late
        return Failure(f"it failed with {how_it_ended(process.returncode)}")


@contextlib.contextmanager
def signals_as_interrupts() -> Iterator[None]:
    """Let SIGTERM and SIGHUP do what Ctrl-C does, unless they are ignored, as under nohup."""
    wanted = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        wanted = []
    taken = [number for number in wanted if signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
