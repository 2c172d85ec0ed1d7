"""The sentences of a status, alike in a terminal and on a page."""

from typing import NamedTuple

from satframe.base.display import counted, number, percent
from satframe.study.arms import arm_text
from satframe.study.times import in_words
from satframe.study.views.intervals import decisive
from satframe.study.views.records import ArmStatus, Standing, TargetStatus
from satframe.study.views.settings import short_text

_MOST_CHANGES = 5
_MOST_NAMED = 5  # arms in a sentence
_COST_DIGITS = 4


class Line(NamedTuple):
    label: str
    text: str


def recommended(status: Standing) -> ArmStatus | None:
    return next((row for row in status.arms if row.arm == status.arm), None)


def choice(status: Standing) -> tuple[str, str]:
    """The recommended arm with every digit, and the reason for it."""
    return "none" if status.arm is None else arm_text(status.arm), status.reason


def cost_text(cost: float | None) -> str:
    return number(cost, _COST_DIGITS)


def obstacle(row: ArmStatus) -> str | None:
    """What holds an arm back, unless that can only be the study's one target."""
    alone = [row.held_back_by] == [target.target for target in row.targets]
    return None if alone else row.held_back_by


def is_discounted(row: ArmStatus) -> bool:
    return round(row.independent) < row.count


def time_matters(row: ArmStatus) -> bool:
    return is_discounted(row) or row.held_back_by == "the span"


def answer(status: Standing) -> list[Line]:
    """What follows the recommended arm and its targets: what it costs, and what to do next."""
    lines = []
    if status.verdict == "met" and status.unseen:
        text = f"a burst or a spike that comes in under {percent(status.unseen)} of trials"
        lines.append(Line("could be missed", text))
    if row := recommended(status):
        lines += [Line("lengths", _lengths(t)) for t in row.targets if t.by_trial is not None]
        if cause := obstacle(row):
            lines.append(Line("held back by", cause))
        if row.count and (status.caveat or time_matters(row)):
            lines.append(Line("evidence", _evidence(row)))
        if row.cost is not None:
            lines.append(Line("cost", cost_text(row.cost)))
    if status.cheapest is not None and status.verdict == "met":
        lines.append(_best(status))
    if status.caveat:
        lines.append(Line("caveat", f"no confidence is claimed, as {status.caveat}"))
    lines.append(Line("next", _next(status)))
    if status.advice:
        lines.append(Line("advice", status.advice))
    return lines


def _lengths(target: TargetStatus) -> str:
    reading = decisive(target)
    by_value, by_trial = reading.text(target.by_value), reading.text(target.by_trial)
    if reading.is_share:
        return (
            f"{by_value} of all the values of {target.metric} are good enough, which is what "
            f"counts, and {by_trial} in the average trial"
        )
    return (
        f"the mean of {target.metric} is {by_value} over all the values, and {by_trial} over the "
        "trials: a verdict needs both to agree"
    )


def _evidence(row: ArmStatus) -> str:
    text = f"{counted(row.count, 'trial')} over {in_words(row.span)}"
    if is_discounted(row):
        text += f", worth about {counted(max(round(row.independent), 1), 'independent one')}"
    return text


def _best(status: Standing) -> Line:
    if status.largest is None:
        label, rivals, claim = "cheapest", "cheaper arm", "yes,"
    else:
        label, rivals = "largest", f"larger {status.largest}"
        claim = "yes, nothing larger is good:"
    if status.cheapest:
        return Line(label, f"{claim} every {rivals} is ruled out")
    return Line(label, f"not shown, as not every {rivals} is ruled out")


def _next(status: Standing) -> str:
    step = _step(status)
    if not status.pending:
        return step
    pending = f"finish or cancel {counted(status.pending, 'pending trial')}"
    return pending if status.finished else f"{pending}, and {step}"


def _step(status: Standing) -> str:
    if status.verdict == "unreachable":
        return "every arm is ruled out: try other arms, or a looser target"
    if status.finished and status.verdict == "met" and status.cheapest is not False:
        return "nothing is left to settle"
    if status.finished:
        return "stop, as more trials are unlikely to settle the rest"
    if status.verdict == "met":
        rivals = "larger settings" if status.largest else "cheaper arms"
        return f"run until the verdict, to settle the {rivals}"
    if (row := recommended(status)) and row.held_back_by == "the span":
        return "go on with trials until they cover the span"
    if status.needs:
        return f"run about {counted(int(float(f'{status.needs:.2g}')), 'more trial')}"
    if not status.told:
        return "get a first trial to work" if status.failed else "run the first trials"
    return "run more trials; there is no telling yet how many"


def totals(status: Standing) -> list[Line]:
    """What was asked of the study, and all that it has been told."""
    counts = [f"{status.told:,} told", f"{status.pending:,} pending"]
    if status.failed:
        counts.insert(1, f"{status.failed:,} failed")
    text = ", ".join(counts)
    if past := status.told + status.failed - sum(row.count + row.failed for row in status.arms):
        text += f"; {past:,} from before the restart no longer count"
    return [Line("target", status.target), Line("trials", text)]


def notes(status: Standing, shown: int) -> list[Line]:
    """What follows a table of so many arms."""
    lines = []
    idle = [row for row in status.arms if not (row.count or row.failed)]
    if left_out := len(tried(status)) - shown:
        lines.append(Line("not shown", f"{counted(left_out, 'arm')}, tried less often"))
    if status.untried:
        rows = [row for row in idle if row.state != "retired"]
        names = f" ({_some(rows)})" if len(rows) == status.untried else ""
        lines.append(Line("untried", counted(status.untried, "arm") + names))
    if retired := [row for row in idle if row.state == "retired"]:
        lines.append(Line("retired untried", _some(retired)))
    if close := [row for row in status.arms if row.state == "too close to call"]:
        lines.append(Line("too close to call", _some(close)))
    if earlier := len(status.changes[:-_MOST_CHANGES]):
        lines.append(Line("earlier changes", f"{earlier:,}"))
    several = any(len(row.targets) > 1 for row in status.arms)  # their means are not the user's
    for change in status.changes[-_MOST_CHANGES:]:
        lines.append(Line("change", change.in_shares if several else str(change)))
    if status.last_failure:
        lines.append(Line("last failure", status.last_failure))
    return lines


def tried(status: Standing) -> list[ArmStatus]:
    return [row for row in status.arms if row.count or row.failed]


def by_trials(status: Standing) -> list[ArmStatus]:
    """The arms that were tried: the recommended one, and then the most tried."""
    return sorted(tried(status), key=lambda row: (row.arm != status.arm, -row.count - row.failed))


def _some(rows: list[ArmStatus]) -> str:
    names = [short_text(row.arm) for row in rows[:_MOST_NAMED]]
    if len(rows) > _MOST_NAMED:
        names.append(f"and {len(rows) - _MOST_NAMED:,} more")
    return ("; " if any("," in name for name in names) else ", ").join(names)


def promise(status: Standing) -> str:
    """What the verdict and the intervals promise."""
    if status.caveat:
        return "The intervals are only a guide: see the caveat."
    return (
        f"The verdict holds at all times with {100 * status.confidence:.10g}% confidence, if "
        f"{status.assumes}. The ends of the intervals on which met rests hold for all arms at "
        "once; the ends that rule out hold for each arm by itself."
    )
