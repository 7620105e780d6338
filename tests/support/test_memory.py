"""The budget of memory."""

import subprocess
import sys

import pytest

import sdpframe
from sdpframe import InputError, families
from sdpframe.api import Space
from sdpframe.support import memory


@pytest.mark.parametrize(
    ("line", "folder", "limit_file", "key"),
    [
        ("0::/job/step", "", "memory.max", "anon"),
        ("4:memory:/job/step", "memory", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_limit_on_a_control_group_above_ours_counts(
    line, folder, limit_file, key, tmp_path, monkeypatch
):
    (tmp_path / "cgroup").write_text(f"3:cpu:/\n{line}\n")
    job = tmp_path / folder / "job"
    (job / "step").mkdir(parents=True)
    (job / "step" / limit_file).write_text("max\n")
    (job / limit_file).write_text("5000000000\n")
    shared = "total_shmem" if folder else "shmem"
    (job / "memory.stat").write_text(f"file 900\n{key} 1500000000\n{shared} 3000000000\n")
    monkeypatch.setattr(memory, "PROC", tmp_path)
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    assert memory.memory_available() == pytest.approx(5e8 - memory.RESERVE)
    with pytest.raises(InputError, match=r"Work needs 1\.00 GB .* control group allows 5\.00 GB"):
        memory.require_memory(1e9, "Work")


@pytest.mark.parametrize(
    "variables",
    [{"SLURM_MEM_PER_NODE": "100"}, {"SLURM_MEM_PER_CPU": "50", "SLURM_CPUS_ON_NODE": "2"}],
)
def test_what_slurm_grants_counts(variables, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert memory.memory_limit() == 100 * 2**20
    with pytest.raises(InputError, match="SLURM"):
        sdpframe.solve(families.theta(families.random_graph(1500, 50_000)), method="mprw")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_resource_limit_gives_a_refusal_with_the_size():
    script = (
        "import resource, sdpframe; from sdpframe import families as f\n"
        "problem = f.theta(f.random_graph(6000, 100_000))\n"
        "resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9,) * 2)\n"
        "sdpframe.solve(problem, method='mprw')"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 1 and "needs 4.0" in run.stderr and "resource limit" in run.stderr


@pytest.mark.parametrize("spare_vectors", [0, 12])
def test_short_memory_takes_a_leaner_path(spare_vectors, monkeypatch):
    problem = families.theta(families.random_graph(90, 1500))
    roomy, build = sdpframe.solve(problem), Space.__init__

    def cramped(space, *arguments):
        build(space, *arguments)
        space.spare_bytes = spare_vectors * space.zeros().nbytes

    monkeypatch.setattr(Space, "__init__", cramped)
    lean = sdpframe.solve(problem)
    assert lean.status == "optimal" and lean.objective == pytest.approx(roomy.objective, rel=1e-4)
    assert lean.history[3].primal != roomy.history[3].primal


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_problem_that_cannot_be_copied_is_refused():
    program = """
import resource, numpy, psutil, sdpframe
C, make = numpy.eye(5000), sdpframe.Problem
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**7,) * 2)
try:
    make(C)
except sdpframe.InputError as error:
    print(error)
"""
    assert "memory" in subprocess.check_output([sys.executable, "-c", program], text=True)
