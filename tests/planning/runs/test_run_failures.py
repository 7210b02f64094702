"""Test runs that are killed, fill the disk, run simultaneously, or lose a worker or scheduler."""

import errno
import itertools
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest
import rasterio

import coverage_engine as ce
from coverage_engine.planning.runs import executors
from tests.planning.runs.plans import MANY, planned, results, start, wait_for


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return results(ce.run_plan(planned(tmp_path_factory.mktemp("run"), stations=MANY)).folder)


def assert_whole(folder, expected):
    for path in folder.rglob("[!.]*.tif"):
        with rasterio.open(path) as file:
            assert file.read().tobytes() == expected[str(path.relative_to(folder))]


def test_a_killed_run_resumes(tmp_path, expected):
    plan, out = planned(tmp_path, stations=MANY), tmp_path / "out"
    for pattern in (".work/*.npz", "stations/*.tif", ".*.part"):
        with start("coverage_engine", "run", plan) as process:
            wait_for(lambda pattern=pattern: any(out.glob(pattern)))
            process.kill()
        assert not (out / "manifest.json").exists()
        assert_whole(out, expected)
    assert ce.run_plan(plan).computed == 0
    assert results(out) == expected
    assert not list(out.rglob("*.part"))


def test_a_full_disk_is_reported_and_finished_work_is_kept(tmp_path, expected, monkeypatch):
    plan, out, replace = planned(tmp_path, stations=MANY), tmp_path / "out", os.replace
    for room in (0, 5, 23, 60):
        count = itertools.count()

        def fill_up(draft, path, room=room, count=count):
            if next(count) >= room:
                os.truncate(draft, 10)
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            replace(draft, path)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", fill_up)
            with pytest.raises(ce.InputError, match="No space"):
                ce.run_plan(plan)
        assert_whole(out, expected)
    assert 0 < ce.run_plan(plan).reused < 20
    assert results(out) == expected


def test_a_write_stopped_by_the_file_size_limit_leaves_no_file(tmp_path, expected):
    resource = pytest.importorskip("resource")
    plan = planned(tmp_path, stations=MANY)
    ce.run_plan(plan)
    path = tmp_path / "out" / "regional_day.tif"
    limit = path.stat().st_size // 2
    path.unlink()

    def limited():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    assert start("coverage_engine", "run", plan, preexec_fn=limited).wait() > 0
    assert not path.exists()
    assert results(ce.run_plan(plan).folder) == expected


def test_two_simultaneous_runs_in_one_folder_take_turns(tmp_path, expected):
    plan = planned(tmp_path, stations=MANY)
    runs = [start("coverage_engine", "run", plan, stdout=subprocess.PIPE) for _ in range(2)]
    assert sorted(each.communicate()[0].split()[0] for each in runs) == [b"0", b"20"]
    assert results(tmp_path / "out") == expected


@pytest.fixture
def cluster(tmp_path):
    """Start Dask and yield the scheduler process, its address and two worker processes."""
    distributed, card = pytest.importorskip("distributed"), tmp_path / "card.json"
    with ExitStack() as stack:

        def serve(*arguments):
            local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            process = stack.enter_context(start("dask", *arguments, *local, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        scheduler = serve("scheduler", "--port", "0", "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        workers = [serve("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield scheduler, address, workers


def test_a_cluster_gives_the_same_results_when_a_worker_dies(tmp_path, expected, cluster):
    plan, out, (_, address, workers) = planned(tmp_path, stations=MANY), tmp_path / "out", cluster
    with ThreadPoolExecutor() as pool:
        run = pool.submit(ce.run_plan, plan, scheduler=address)
        wait_for(lambda: run.done() or len(list(out.glob("stations/*.tif"))) >= 4)
        workers[0].kill()
        assert not run.done()
        assert run.result().failures == []
    assert results(out) == expected


def test_a_lost_scheduler_gives_a_one_line_error(tmp_path, cluster):
    plan, (scheduler, address, _) = planned(tmp_path, stations=MANY), cluster
    line = "coverage_engine", "run", plan, "--scheduler", address
    with start(*line, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: any(tmp_path.glob("out/stations/*.tif")))
        scheduler.kill()
        said = process.communicate()[1]
    assert said.count("\n") == 1, said
    assert process.returncode == 2
    assert said.startswith(f"error: the scheduler at {address} was lost")


def test_worker_processes_give_the_same_results_when_one_dies(tmp_path, expected, monkeypatch):
    psutil = pytest.importorskip("psutil")
    monkeypatch.setattr(executors, "_MIN_TASKS_FOR_PROCESSES", 4)
    assert (
        results(ce.run_plan(planned(tmp_path / "a", stations=MANY), threads=2).folder) == expected
    )
    with ThreadPoolExecutor() as pool:
        others = set(psutil.Process().children())
        run = pool.submit(ce.run_plan, planned(tmp_path / "b", stations=MANY), threads=2)
        wait_for(lambda: set(psutil.Process().children()) - others)
        for each in set(psutil.Process().children()) - others:
            each.kill()
        assert results(run.result().folder) == expected


def test_a_run_does_the_work_itself_if_no_worker_process_can_start(tmp_path, expected, monkeypatch):
    def refuse():
        raise OSError("no more processes")

    monkeypatch.setattr(executors, "_MIN_TASKS_FOR_PROCESSES", 4)
    monkeypatch.setattr(executors, "_start_worker_process", refuse)
    run = ce.run_plan(planned(tmp_path, stations=MANY), threads=2)
    assert results(run.folder) == expected


PARENT = """
import os, time
from functools import partial
from coverage_engine.core.workers import Workers
from coverage_engine.planning.runs.executors import open_executor

with open_executor(None, Workers(2), expected_tasks=1000) as execute:
    while not (workers := set(execute("", [os.getpid] * 50)) - {os.getpid()}):
        execute("", [partial(time.sleep, 0.01)] * 50)
    print(*workers, flush=True)
    time.sleep(600)
"""


def test_a_worker_ends_when_its_run_is_killed():
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        assert worker.is_running()
        parent.kill()

    def has_ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(has_ended)
