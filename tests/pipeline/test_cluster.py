"""Runs on a real Dask scheduler and worker processes, all on loopback."""

import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import networks
import numpy as np
import pandas as pd
import pytest
import rasterio
from commands import georfa_command

import georfa
import georfa.core.cluster
from georfa.core.parallel import run_tasks, use_workers
from georfa.core.progress import show_progress

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")


@pytest.fixture
def cluster(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = {"scheduler": ["scheduler", "--port", str(port), *local]}
    for name in ("first", "second"):
        commands[name] = [
            "worker",
            address,
            "--name",
            name,
            "--nthreads",
            "1",
            "--no-nanny",
            *local,
        ]
    processes = {}
    try:
        for name, command in commands.items():
            # Each starts in an empty folder, where the study's relative paths lead nowhere.
            (tmp_path / name).mkdir()
            processes[name] = subprocess.Popen(
                [sys.executable, "-m", "dask", *command],
                cwd=tmp_path / name,
                stderr=subprocess.DEVNULL,
            )
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def busy_worker(client, task):
    """The name of a worker that is running a task of this kind, if any."""

    def look(dask_scheduler):
        return [
            worker.name
            for worker in dask_scheduler.workers.values()
            for each in worker.processing
            if task in str(each.key)
        ]

    return next(iter(client.run_on_scheduler(look)), None)


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(
    cluster, tmp_path, monkeypatch, capfd
):
    address, client, processes = cluster
    networks.write_study(tmp_path / "study", extra="[grid]\nresolution_km = 0.4")
    monkeypatch.chdir(tmp_path / "study")
    local = georfa.run("study.toml", "local", report=False)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(georfa.run, "study.toml", "remote", scheduler=address, report=False)
        while not (victim := busy_worker(client, "run_task")):
            assert not running.done(), running.result()
            time.sleep(0.01)
        processes[victim].kill()
        remote = running.result(timeout=300)
    assert len(client.nthreads()) == 1
    for name in local.tables:
        pd.testing.assert_frame_equal(remote.table(name), local.table(name), check_exact=True)
    for path in sorted((local.path / "rasters").glob("*.tif")):
        with (
            rasterio.open(path) as ours,
            rasterio.open(remote.path / "rasters" / path.name) as theirs,
        ):
            np.testing.assert_array_equal(theirs.read(), ours.read())
    assert remote.warnings == local.warnings

    # The same cluster, which is slow to start, then loses its other worker and its scheduler.
    monkeypatch.setattr(georfa.core.cluster, "_WORKERLESS_SECONDS", 1)
    capfd.readouterr()
    with show_progress(), use_workers(scheduler=address):
        with pytest.raises(georfa.GeorfaError, match="has had no workers"):
            list(run_tasks(os._exit, [1], distribute=True))
        assert "The last Dask worker has left" in capfd.readouterr().err
        processes["scheduler"].kill()
        with pytest.raises(georfa.GeorfaError, match="scheduler is gone"):
            list(run_tasks(abs, [1], distribute=True))


def test_a_task_that_kills_its_workers_is_a_clear_error():
    def killed():
        raise distributed.KilledWorker("task", SimpleNamespace(address="worker"), 3)

    future = SimpleNamespace(done=lambda: True, result=killed)
    with pytest.raises(georfa.GeorfaError, match="too little memory"):
        georfa.core.cluster.Cluster(None).result(future, print)


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, capfd):
    with socket.socket() as closed:
        # Bound but not listening: the port is ours, and refuses every connection.
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = georfa_command(capfd, "run", networks.write_study(tmp_path), "--scheduler", address)
    assert done.status == 2
    assert f"No Dask scheduler answered at {address}" in done.err
