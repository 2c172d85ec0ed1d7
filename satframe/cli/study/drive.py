"""`satframe study drive`."""

import contextlib
import math
import time
from typing import TYPE_CHECKING, Any

import click

from satframe.base.errors import InputError
from satframe.cli import options
from satframe.cli.output import note, say
from satframe.cli.study.arguments import on_study
from satframe.cli.study.status import print_status, unmet

if TYPE_CHECKING:
    from satframe.study import Study
    from satframe.study.run.loop import Run

# Seconds until the first line of progress, and at most between two. The gaps double.
_SOON, _SELDOM = 5, 60


class _TakesCommand(click.Command):
    """An unknown option is probably one of the user's own command."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            message = f"{error.format_message()} Put -- before your command."
            raise click.UsageError(message, ctx) from None


@click.command(cls=_TakesCommand)
@on_study
@click.argument("command", nargs=-1, required=True, metavar="-- COMMAND...")
@click.option("--steps", type=options.Count(), help="The most trials to run.")
@click.option(
    "--until-verdict", is_flag=True, help="Stop at the verdict; with costs, at the cheapest arm."
)
@click.option("--max-time", metavar="TIME", help="Begin no trial after so long, such as 10m.")
@click.option("--timeout", metavar="TIME", help="Fail a trial that takes longer, such as 90 or 2m.")
@click.option("--jobs", type=options.Count(), default=1, help="How many trials to run at once.")
@click.option(
    "--warmup", type=options.Count(), default=0, help="Runs of a new setting that do not count."
)
@click.option("--first", multiple=True, metavar="A=1,B=X", help="A setting to try first.")
@click.option("--unit", help="In which to read durations, such as ms.")
@click.option("--decimal", metavar="MARK", help="The decimal mark, if the output leaves it open.")
@click.option(
    "--require",
    type=click.Choice(["met", "cheapest"]),
    help="End with exit status 1 unless the verdict is met, or also the cheapest arm is known.",
)
def drive(
    study: "Study",
    command: tuple[str, ...],
    first: tuple[str, ...],
    require: str | None,
    **given: Any,
) -> int:
    """Run COMMAND for each trial, with {arm} or each {name}, and {case}, filled in. No shell.

    The last line that it prints is the reward, or the reward and a cost; or the metrics, as one
    JSON object or as NAME=VALUE. A crash or a time-out is a failed trial. If nothing works, this
    ends with exit status 1.
    """
    from satframe.cli.study.among import arms_of
    from satframe.study.arms import arm_text
    from satframe.study.run.command import command_run, signals_as_interrupts

    is_limited = given["steps"] is not None or given["max_time"] is not None
    if not (is_limited or given["until_verdict"]):
        raise InputError("nothing would end the run: give --steps, --max-time or --until-verdict")
    run = command_run(study, command, first=arms_of(study, first), **given)
    if not (is_limited or study.settings.arms or study.settings.enumerable):
        note("the settings are too many to rule out, so this may never end: --max-time limits it")
    _mention_pending(run)
    with signals_as_interrupts(), contextlib.closing(run.trials(_Lines(run).tick)) as trials:
        for trial, outcome in trials:
            if isinstance(outcome, str):
                note(f"trial {trial.id} of {arm_text(trial.arm)} failed: {outcome}")
    say(f"ran {_trials(run.done)}, of which {run.failed:,} failed")
    print_status(status := study.status())
    if run.gave_up:
        forget = run.to_forget("`satframe study restart`")
        note(f"{run.gave_up}: fix the cause, and run this again{forget}")
    if reason := unmet(status, require):
        note(reason)
    return 1 if reason or run.gave_up or 0 < run.done == run.failed else 0


def _trials(count: int) -> str:
    return "1 trial" if count == 1 else f"{count:,} trials"


def _mention_pending(run: "Run") -> None:
    from satframe.study.run.loop import look
    from satframe.study.times import in_words

    asked = look(run.session, lambda evidence: [each.time for each in evidence.pending.values()])
    if asked:
        note(
            f"the study has {_trials(len(asked))} pending, for up to "
            f"{in_words(max(time.time() - min(asked), 0))}: unless another run is at work, "
            "cancel with `satframe study pending FILE --older-than 0 --cancel`"
        )


class _Lines:
    """A line of progress now and then. A bar would not mix with what the command writes."""

    def __init__(self, run: "Run") -> None:
        self.run, self.due = run, float(_SOON)

    def tick(self) -> None:
        from satframe.study.arms import arm_text
        from satframe.study.run.loop import look
        from satframe.study.times import in_words
        from satframe.study.verdict.answer import Answer

        run = self.run
        if (elapsed := time.monotonic() - run.began) < self.due:
            return
        self.due = elapsed + min(elapsed, _SELDOM)

        def standing(found: Answer) -> str:
            if (best := found.recommended[0]) is None:
                return found.verdict
            return f"{found.verdict}, best so far {arm_text(found.arms.arm(best))}"

        done = (
            _trials(run.done)
            if math.isinf(run.steps)
            else f"{run.done:,} of {_trials(int(run.steps))}"
        )
        state = look(run.session, lambda evidence: standing(Answer(evidence)))
        note(f"after {in_words(elapsed)}: {done}, {run.failed:,} failed; {state}")
