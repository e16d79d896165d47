"""What Dask preloads into each local worker."""

import signal


def dask_setup(_worker: object) -> None:
    """Leave Ctrl-C, which a terminal sends to every process, to the client; it then ends its workers in order."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
