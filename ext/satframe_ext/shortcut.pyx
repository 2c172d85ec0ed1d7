"""The inner loop of the plain asks and tells of a study in memory: the policy, and then the log."""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_GET_SIZE, PyByteArray_Resize
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint32_t


cdef packed struct Row:
    uint8_t kind
    int64_t trial
    uint32_t arm
    double time, value


ROW_FORMAT = "=BqIdd"  # This is the same row, as the module `struct` describes it.
OTHER, ASK, LIMITED_ASK, NUMBER, BOOL = range(5)


cdef class FlatPath:
    """A subclass fills in the public fields, and gives `open`, `surplus_so_far` and `raise_alarm`.

    While the session is `lagging`, this path is open. The session closes it for any other write.
    """

    cdef object session, lock, trial_type, score
    cdef bytearray rows
    cdef dict kinds      # For each type of value that it takes, this has the kind of its row.
    cdef str metric
    cdef double least, most, sign, bound, level
    cdef public object driver, keys, labels
    cdef public double origin, unit
    cdef public bint reads_margin
    cdef public int64_t trials
    cdef public int64_t asks_per_probe  # It is 0 if no plain ask goes for the verdict.
    cdef public dict pending            # It knows only the trials that it began.
    cdef public dict surpluses          # For each arm, this sums its scores less the level.

    def __init__(self, session, trial_type, dict kinds not None):
        goals = session.config.goals
        self.session, self.lock, self.rows = session, session.lock, session.storage.rows
        self.trial_type, self.kinds = trial_type, kinds
        self.metric, self.least, self.most = goals.only
        scoring = goals.scorings[0]
        self.score, self.level = scoring.score, scoring.level
        self.sign, self.bound = scoring.sign, scoring.bound

    def ask(self, double now):
        """Begin a trial; None if the general path must."""
        session = self.session
        with self.lock:
            if session.writing or not (session.lagging or self.open()) or self.may_probe():
                return None
            try:
                number, key = self.trials + 1, self.keys[self.driver.choose()]
                self.driver.begin(number)
                trial = tuple.__new__(self.trial_type, (number, self.labels[key]))
                trial.asked, self.trials, self.pending[number] = now, number, (trial, key)
                self.append(Row(ASK, number, key, now, 0))
            except BaseException:
                session.drop()
                raise
            return trial

    cdef bint may_probe(self) except -1:
        """Whether it is the turn of an ask for the verdict, and no arm is sure to look good."""
        if not self.asks_per_probe or self.trials % self.asks_per_probe:
            return False
        return max(self.surpluses.values(), default=0) <= 0

    def tell(self, trial, value, double now):
        """End a trial with one number or bool; False if the general path must."""
        if type(value) is dict and len(value) == 1:
            value = value.get(self.metric)
        kind = self.kinds.get(type(value))
        if kind is None or not self.least <= value <= self.most:
            return False
        number = trial[0] if type(trial) is self.trial_type else trial
        session = self.session
        with self.lock:
            if session.writing or not session.lagging or type(number) is not int:
                return False
            own, key = self.pending.get(number, (None, None))
            if own is None or not (trial is own or trial is number):
                return False
            try:
                del self.pending[number]
                found = self.learn(number, key, value)
                self.append(Row(kind, number, key, now, value))
                if found is not None:
                    self.raise_alarm(found, now)
            except BaseException:
                session.drop()
                raise
            return True

    cdef object learn(self, number, key, double value):
        cdef double score = self.score(value), margin = self.sign * (value - self.bound)
        cdef double reward = (score - self.origin) / self.unit
        surplus = self.surpluses.get(key)
        if surplus is None:
            surplus = self.surplus_so_far(key)
        self.surpluses[key] = <double>surplus + score - self.level
        hidden = margin if self.reads_margin else NAN
        self.driver.describe(NAN, False, hidden, [score], [margin], None)
        return self.driver.learn(number, None, reward, reward, None)

    cdef int append(self, Row row) except -1:
        cdef Py_ssize_t size = PyByteArray_GET_SIZE(self.rows)
        PyByteArray_Resize(self.rows, size + sizeof(Row))
        (<Row*>(PyByteArray_AS_STRING(self.rows) + size))[0] = row
        return 0
