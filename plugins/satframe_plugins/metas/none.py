from satframe import Context, Meta, Oracle, Policy


class Bare(Meta):
    """The oracle alone. It ignores the threshold."""

    name = "none"

    def policy(self, context: Context, oracle: Oracle) -> Policy:
        return oracle.start(context)
