"""`apc yield --backend dask`, on clusters that the tests start on this machine's loopback address."""

import json
import socket

import pytest

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
OPTIONS = "--samples", 6, "--only", "couplers", "--json"


@pytest.mark.slow
def test_a_configured_scheduler_does_the_work_and_stays_up(apc, built):
    alone = json.loads(apc("yield", built("u_gate"), *OPTIONS, "--jobs", 1)[1])
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, dask.config.set({"scheduler-address": cluster.scheduler_address}):
        code, out, err = apc("yield", built("u_gate"), *OPTIONS, "--backend", "dask")
        assert code == 0, err
        assert json.loads(out) == alone
        with distributed.Client(cluster) as client:
            done = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(done.values()) > 0


def test_a_configured_scheduler_that_is_down_is_named(apc, built):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # Ours, and not listening.
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with dask.config.set({"scheduler-address": address, "distributed.comm.timeouts.connect": "0.2s"}):
            code, out, err = apc("yield", built("u_gate"), *OPTIONS, "--backend", "dask")
    assert (code, out) == (2, "") and f"the scheduler '{address}', which cannot be reached" in err
