"""The one error that the mathematics raises."""


class SolverError(RuntimeError):
    """A solver gave no answer that can be trusted. This is never read as zero lost load."""
