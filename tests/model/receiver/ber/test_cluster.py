"""Sweeps on a real Dask cluster. Every part of it listens and connects on loopback only."""

import json
import socket
import subprocess
import sys
import threading
import time

import pytest

from memrecode import CellFaults, InputError, ToolError
from memrecode.model.receiver.ber.sweep import Sweep, sweep
from memrecode.model.receiver.link.chain import Link

LINK = Link(faults=CellFaults.stuck_at(0.1))
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.file = folder / "scheduler.json"

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def start_scheduler(self):
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", self.file)
        deadline = time.monotonic() + 120
        while not (self.file.exists() and self.file.read_text().endswith("}")):
            assert time.monotonic() < deadline and self.scheduler.poll() is None
            time.sleep(0.1)
        self.address = json.loads(self.file.read_text())["address"]

    def start_worker(self):
        return self.start("worker", self.address, "--nthreads", "1", "--no-nanny")


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_worker_killed_mid_run_changes_no_total(cluster, point):
    points, limits = [point(4), point(6), point(9)], {"frame_errors": 300, "max_bits": 10**8}
    only_worker, killed_at = cluster.start_worker(), []

    def kill_and_replace(measurements, shares):
        if measurements[-1].bits > 10**6 and not killed_at:
            only_worker.kill()
            killed_at.append(shares[-1])
            cluster.start_worker()
            cluster.start_worker()

    there = Sweep(LINK, scheduler=cluster.address, **limits).run(points, watch=kill_and_replace)
    assert 0 < killed_at[0] < 1
    assert [m.record() for m in there] == [m.record() for m in sweep(LINK, points, **limits)]


@pytest.mark.slow
def test_a_lost_scheduler_ends_the_sweep_and_keeps_its_counts(cluster, point, tmp_path):
    cluster.start_worker()

    def kill_scheduler(measurements, shares):
        if measurements[0].bits:
            cluster.scheduler.kill()

    with pytest.raises(ToolError, match="Dask cluster failed"):
        options = {"scheduler": cluster.address, "folder": tmp_path, "max_bits": 10**12}
        Sweep(LINK, **options).run([point(20)], watch=kill_scheduler)
    assert json.loads((tmp_path / "sweep.json").read_text())["points"][0]["counts"]["frames"]


@pytest.mark.slow
def test_sweeps_that_end_with_batches_under_way_leave_no_thread(cluster, point):
    cluster.start("worker", cluster.address, "--nthreads", "4", "--no-nanny")
    before = set(threading.enumerate())
    for errors in range(1, 100, 10):
        sweep(LINK, [point(1)], frame_errors=errors, scheduler=cluster.address)
    # Python waits for these when it exits.
    assert not [each for each in set(threading.enumerate()) - before if not each.daemon]


@pytest.mark.slow
def test_the_command_reports_a_stopped_scheduler_without_a_traceback(
    cluster, tmp_path, kept_frames
):
    cluster.start_worker()
    options = ["--snr", "20", "--max-bits", "1e13", "--scheduler", cluster.address, "-o", "."]
    command = [sys.executable, "-m", "memrecode", "ber", *options]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        while not kept_frames(tmp_path) and process.poll() is None:
            time.sleep(0.1)
        cluster.scheduler.terminate()
        kept, failed = process.stderr.read().splitlines()
    assert process.returncode == 1 and "counts so far" in kept and "cluster failed" in failed


@pytest.mark.slow
def test_a_worker_of_another_release_refuses_to_count(cluster, point, monkeypatch):
    cluster.start_worker()
    monkeypatch.setattr("memrecode.model.receiver.ber.cluster.version", lambda name: "0.0.1")
    with pytest.raises(ToolError, match=r"a worker has memrecode [\d.]+, not 0\.0\.1"):
        sweep(LINK, [point(4)], scheduler=cluster.address)


def test_a_scheduler_that_does_not_answer_is_reported(point, monkeypatch):
    monkeypatch.setattr("memrecode.model.receiver.ber.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as closed, pytest.raises(ToolError, match="no Dask scheduler answers"):
        closed.bind(("127.0.0.1", 0))
        sweep(LINK, [point(4)], scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "127.0.0.1", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_refused(address, point):
    with pytest.raises(InputError, match="tcp://host:8786"):
        sweep(LINK, [point(4)], scheduler=address)
