import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from queue import SimpleQueue
from types import SimpleNamespace

import psutil
import pytest

from ray_cluster import ENVIRONMENT
from tpfc.parallel import run_jobs
from tpfc.parallel import worker as worker_loop
from tpfc_env import InputError
from waiting import has_ended, wait_for


def test_each_way_of_failing_is_reported_and_stops_no_other_job(tmp_path):
    def work(job):
        print("a job may print")
        if job == "raises":
            raise KeyError("missing")
        if job == "refuses":
            raise InputError("Mend this.")
        if job == "exits":
            sys.exit(4)
        if job == "unsendable":
            return (n for n in range(3))
        if job == "crashes" or (job == "crashes once" and not (tmp_path / "once").exists()):
            (tmp_path / job.split()[-1]).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return job * 2

    big = "x" * 300_000  # more than a pipe holds
    jobs = ["raises", "refuses", "exits", "unsendable", "crashes", "crashes once", "fine", big]
    outcomes = {outcome.job: outcome for outcome in run_jobs(work, jobs, workers=2)}

    assert {job: o.value for job, o in outcomes.items() if not o.failure} == {
        job: job * 2 for job in ("crashes once", "fine", big)
    }
    assert outcomes["raises"].failure.message == "KeyError: 'missing'"
    assert "in work" in outcomes["raises"].failure.details
    assert (outcomes["refuses"].failure.message, outcomes["refuses"].failure.details) == (
        "Mend this.",
        "",
    )
    assert outcomes["exits"].failure.message == "SystemExit: 4"
    assert "generator" in outcomes["unsendable"].failure.message
    assert "died 3 times on this job (signal 9)" in outcomes["crashes"].failure.message


def test_jobs_run_at_once_and_closing_the_pool_lets_them_save(tmp_path):
    def work(job):
        if job == "quick":
            while not (tmp_path / "began").exists():
                time.sleep(0.01)
            return os.getpid()
        try:
            (tmp_path / "began").touch()
            time.sleep(600)
        except KeyboardInterrupt:
            (tmp_path / "saved").write_text(str(os.getpid()))
            raise

    with closing(run_jobs(work, ["slow", "quick"], workers=2)) as outcomes:
        first = next(outcomes)
    pids = {first.value, int((tmp_path / "saved").read_text())}
    assert len(pids) == 2
    assert not any(map(psutil.pid_exists, pids))


def test_a_job_that_ignores_interrupts_does_not_outlive_a_killed_parent(tmp_path):
    # The script has no `if __name__` guard, which workers must not need.
    (tmp_path / "script.py").write_text(
        "import os, pathlib, signal, time\n"
        "from tpfc.parallel import run_jobs\n"
        "def work(job):\n"
        "    signal.signal(signal.SIGINT, signal.SIG_IGN)\n"
        "    pathlib.Path(f'{os.getpid()}.pid').touch()\n"
        "    time.sleep(600)\n"
        "list(run_jobs(work, [0]))\n"
    )
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path) as parent:
        try:
            worker = psutil.Process(int(wait_for(lambda: next(tmp_path.glob("*.pid"), None)).stem))
        finally:
            parent.kill()
    assert wait_for(lambda: has_ended(worker))


@pytest.mark.parametrize("options", [{"workers": 0}, {"cores_each": -1}])
def test_counts_below_one_are_refused(options):
    with pytest.raises(InputError, match="Make it 1 or more"):
        list(run_jobs(abs, [1], **options))


@pytest.mark.parametrize("address", ["", "local", "127.0.0.1", "127.0.0.1:port", "127.0.0.1:99999"])
def test_what_is_no_ray_address_is_refused(address, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(InputError, match="is not a Ray address"):
        list(run_jobs(abs, [1], ray=address))


@pytest.fixture
def closed_port(monkeypatch):
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        yield f"127.0.0.1:{held.getsockname()[1]}"


def test_without_ray_the_error_names_the_extra(closed_port, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(InputError, match="pip install 'ray"):
        list(run_jobs(abs, [1], ray=closed_port))


def test_an_unreachable_cluster_is_a_clear_error(closed_port):
    pytest.importorskip("ray")
    with pytest.raises(InputError, match=f"Cannot reach a Ray cluster at {closed_port}"):
        list(run_jobs(abs, [1], ray=closed_port))


def test_ray_keeps_to_loopback_though_it_was_imported_first(closed_port, monkeypatch):
    constants = pytest.importorskip("ray._private.ray_constants")
    monkeypatch.delenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER")
    monkeypatch.setattr(constants, "ENABLE_RAY_CLUSTER", True)
    with pytest.raises(InputError, match="Cannot reach"):
        list(run_jobs(abs, [1], ray=closed_port))
    assert constants.ENABLE_RAY_CLUSTER is False


def test_workers_are_out_of_reach_of_ctrl_c(monkeypatch):
    """Windows is stood in for by its flag, which is recorded and kept from this system."""
    flags, start = [], subprocess.Popen

    def record(*arguments, creationflags, **options):
        flags.append(creationflags)
        return start(*arguments, **options)

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    monkeypatch.setattr(subprocess, "Popen", record)
    [outcome] = run_jobs(os.getpgid, [0])
    assert outcome.value not in (None, os.getpgid(0)) and flags == [512]


def test_a_dismissed_worker_on_windows_is_interrupted_and_not_killed(monkeypatch):
    calls, (reading, writing) = [], os.pipe()
    os.close(writing)
    system = SimpleNamespace(
        getpid=os.getpid, kill=lambda *_: calls.append("kill"), _exit=calls.append
    )
    monkeypatch.setattr(worker_loop, "os", system)
    monkeypatch.setattr(worker_loop, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(worker_loop, "GRACE_SECONDS", 0)
    monkeypatch.setattr(signal, "raise_signal", calls.append)
    worker_loop._listen(reading, SimpleQueue())
    assert calls == [signal.SIGINT, 1]
