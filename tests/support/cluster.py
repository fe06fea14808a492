"""A real Dask scheduler with worker processes, all on loopback and without a dashboard."""

import os
import signal
from contextlib import contextmanager

import pytest

LOOPBACK = "127.0.0.1"


class Cluster:
    def __init__(self, client):
        self.client = client
        self.address = client.scheduler.address

    def worker_pids(self):
        return sorted(self.client.run(os.getpid).values())

    def kill_worker(self, pid=None):
        """End a worker without warning, as a failed node would. Its nanny starts another."""
        pids = self.worker_pids()
        assert pid is None or pid in pids
        os.kill(pid or pids[0], signal.SIGKILL)


@contextmanager
def local_cluster(workers=2):
    """Yield a Cluster of single-threaded workers, or skip the test if Dask is missing."""
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    cluster = distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host=LOOPBACK,
        scheduler_port=0,
        # The scheduler serves HTTP even without a dashboard; keep that on loopback too.
        dashboard_address=f"{LOOPBACK}:0",
        worker_dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        if workers:
            client.wait_for_workers(workers, timeout=120)
        yield Cluster(client)
