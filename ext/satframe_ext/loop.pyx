"""The simulation loop: one policy against one environment, run after run."""

from satframe_ext.errors import PluginError

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint64_t

from satframe_ext.context cimport ORACLE, Arm, Context
from satframe_ext.environment cimport Environment
from satframe_ext.policy cimport Policy, Rewards, Streak, choose_checked, merge
from satframe_ext.storage cimport Floats, Ints
from satframe_ext.streams cimport Random


cdef extern from *:
    """
    #include <time.h>
    static double seconds_now(void) {
        struct timespec now;
        timespec_get(&now, TIME_UTC);
        return now.tv_sec + 1e-9 * now.tv_nsec;
    }
    """
    double seconds_now() nogil


cdef enum:
    COLUMNS = 5  # of a run: satisficing regret, standard regret, hits, rounds, last miss


@cython.final
cdef class Simulator:
    """Play runs of a policy that `start` made, without the GIL unless a plugin takes it.

    `threshold` and `best` are in the environment's units; the policy sees (y − origin)/unit.
    `poll(steps)` is called some twenty times a second with the steps made since its last call,
    and may raise to stop the work. `watch` gets a tuple for each decision: the arm, its pulls,
    their total, its mean, the round and the phase.
    """

    cdef Policy policy
    cdef Context context
    cdef Environment environment
    cdef Random random
    cdef double threshold, best, origin, unit
    cdef bint skip, rescale
    cdef object poll, watch
    cdef Ints times        # where the curves are read, ending at the horizon
    cdef Floats curves     # by time and by regret: the mean over runs, and Σ (x − mean)²
    cdef int64_t patience  # work to go before the next look at the clock
    cdef int64_t steps     # since the last poll
    cdef double polled

    def __init__(
        self, Policy policy not None, Environment environment not None, double threshold,
        double best, times, bint skip, poll, watch=None,
    ):
        if environment.surface is None:
            raise PluginError(f"{type(environment).__name__} must call super().__init__(surface)")
        self.policy, self.context, self.environment = policy, policy.context, environment
        self.threshold, self.best, self.skip = threshold, best, skip
        self.origin, self.unit = self.context.setting.origin, self.context.setting.unit
        self.rescale = self.origin != 0 or self.unit != 1
        self.times, self.curves, self.random = Ints(times), Floats(), Random()
        self.poll, self.watch, self.polled = poll, watch, seconds_now()

    @property
    def compiled(self):
        """Whether no step calls Python."""
        return self.environment.compiled and not self.context.interpreted

    def run(self, uint64_t seed, int64_t first, int64_t runs):
        """Play `runs` runs from number `first`. Return their rows and their curves as bytes."""
        cdef Floats rows = Floats()
        cdef int64_t i
        rows.assign(COLUMNS * runs, 0)
        self.curves.assign(4 * self.times.size, 0)
        with nogil:
            for i in range(runs):
                self.policy.random.restart(seed, first + i, 0)
                self.random.restart(seed, first + i, 1)
                self.policy.reset()
                self.run_once(rows.at + COLUMNS * i, 1.0 / (i + 1))
        self.report()
        return (<char*>rows.at)[:8 * rows.size], (<char*>self.curves.at)[:8 * self.curves.size]

    cdef int run_once(self, double* row, double weight) except -1 nogil:
        cdef Arm arm
        cdef Rewards rewards
        cdef double mean, short, gap, satisficing = 0, standard = 0
        cdef int64_t t = 0, hits = 0, last_miss = 0, ahead, mark = 0
        cdef int64_t horizon = self.times.at[self.times.size - 1]
        cdef int64_t effort = 1 + self.context.arms // 2048  # a decision may look at every arm
        arm.index, arm.round, arm.phase, arm.point[0] = 0, 0, ORACLE, 0
        while t < horizon:
            choose_checked(self.policy, &arm)
            mean = self.environment.surface.mean(&arm, self.context)
            self.pull(&arm, mean, horizon - t, &rewards)
            short, gap = max(self.threshold - mean, 0), self.best - mean
            while mark < self.times.size and self.times.at[mark] <= t + rewards.count:
                ahead = self.times.at[mark] - t
                average(self.curves.at + 4 * mark, satisficing + ahead * short, weight)
                average(self.curves.at + 4 * mark + 2, standard + ahead * gap, weight)
                mark += 1
            t += rewards.count
            satisficing += rewards.count * short
            standard += rewards.count * gap
            hits += rewards.count * (short == 0)
            last_miss = t if short > 0 else last_miss
            if self.watch is not None:
                self.show(&arm, &rewards, mean)
            if self.rescale:
                rewards.total = (rewards.total - rewards.count * self.origin) / self.unit
                rewards.spread /= self.unit * self.unit
            self.policy.learn(&arm, &rewards)
            self.steps += rewards.count
            self.tick(effort)
        row[0], row[1], row[2], row[3], row[4] = satisficing, standard, hits, arm.round, last_miss
        return 0

    cdef inline int pull(
        self, const Arm* arm, double mean, int64_t most, Rewards* out
    ) except -1 nogil:
        """Pull the arm once, or for as long as the policy promises to."""
        cdef Streak streak = Streak(most if self.skip else 1, 0, INFINITY)
        cdef Rewards more
        if self.skip:
            self.policy.promise(arm, &streak)
        if streak.pulls <= 1:
            out[0] = Rewards(1, self.environment.draw(arm, mean, self.context, self.random), 0)
            return 0
        streak.pulls = min(streak.pulls, most)
        streak.slope = self.origin + self.unit * streak.slope
        # A hair less slack: at an exact tie the policy decides, not our rounding.
        streak.slack = self.unit * (streak.slack * (1 - 1e-9) - 1e-9)
        out.count, out.total, out.spread = 0, 0, 0
        while True:
            self.tick(self.environment.play(arm, mean, &streak, &more, self.context, self.random))
            merge(out, &more)
            streak.pulls -= more.count
            streak.slack += more.total - more.count * streak.slope
            if streak.pulls <= 0 or not streak.slack >= 0:
                return 0

    cdef inline int tick(self, int64_t work) except -1 nogil:
        self.patience -= work
        if self.patience < 0:
            self.patience = 256
            if fabs(seconds_now() - self.polled) > 0.05:
                self.report()
        return 0

    cdef int report(self) except -1 with gil:
        PyErr_CheckSignals()
        steps, self.steps, self.polled = self.steps, 0, seconds_now()
        self.poll(steps)
        return 0

    cdef int show(self, const Arm* arm, const Rewards* rewards, double mean) except -1 with gil:
        chosen = self.context.arm_to_python(arm)
        self.watch((chosen, rewards.count, rewards.total, mean, arm.round, arm.phase))
        return 0


cdef inline void average(double* moments, double x, double weight) noexcept nogil:
    """Welford's update of a mean and a sum of squared deviations, with weight 1/n."""
    cdef double step = x - moments[0]
    moments[0] += step * weight
    moments[1] += step * (x - moments[0])
