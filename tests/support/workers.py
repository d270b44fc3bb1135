"""Stand-ins for the workers of a run."""

from qapbnb.workers.interface import Workers


class NeverReady(Workers):
    """As on a first run, while the kernels are still being compiled."""

    count = idle = cpu_seconds = 0

    def submit(self, job):
        raise AssertionError("there is no room")

    def finished(self, timeout):
        return []

    def close(self):
        pass
