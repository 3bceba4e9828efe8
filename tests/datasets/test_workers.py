"""Workers end with their sweep, and a cluster's faults are said."""

import signal
import subprocess
import sys
import threading

import pytest

from filtergrad.datasets import workers

# The sweep command, with runs that only wait.
SWEEP = """
import os, sys, time
from filtergrad.cli import main
from filtergrad.datasets import sweep, workers

def wait(_):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(60)

sweep.run_all = lambda *_: workers.run_all(wait, range(2), 2, None)
sys.exit(main(["sweep", "--family", "parallel", "--count", "2", "--out", sys.argv[1]]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no SIGTERM")
@pytest.mark.parametrize(("name", "status"), [("SIGTERM", 143), ("SIGKILL", -9)])
def test_no_worker_outlives_its_sweep(tmp_path, name, status):
    psutil = pytest.importorskip("psutil")
    command = [sys.executable, "-c", SWEEP, tmp_path / "a.h5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        children = [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
        parent.send_signal(getattr(signal, name))
        ended = parent.wait(60)
        left = psutil.wait_procs(children, timeout=5)[1]
        left = [child for child in left if child.status() != psutil.STATUS_ZOMBIE]
        for child in left:
            child.kill()
    assert (ended, left) == (status, [])


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    shape = {"n_workers": 0, "processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    quiet = {"dashboard_address": None, "silence_logs": 50, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(**shape, **quiet, threads_per_worker=1) as started:
        yield started


def test_a_cluster_without_workers_is_said_and_waited_for(cluster, caplog):
    timer = threading.Timer(1, cluster.scale, [1])
    timer.start()
    assert sorted(workers.run_all(abs, [-1, -2], None, cluster.scheduler_address)) == [1, 2]
    timer.join()
    assert "has no workers" in caplog.text


def test_a_scheduler_that_dies_is_named(tmp_path):
    pytest.importorskip("distributed")
    serve = """
import sys, distributed
with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp",
                              host="127.0.0.1", silence_logs=50, dashboard_address=None,
                              local_directory=sys.argv[1]) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", serve, tmp_path], **pipes) as server:
        results = workers.run_all(abs, range(1000), None, server.stdout.readline().strip())
        assert next(results) in (0, 1)
        server.kill()
        with pytest.raises(ConnectionError, match="scheduler at .* stopped answering"):
            list(results)
