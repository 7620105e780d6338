"""Limits, progress, checkpoints and clusters of a branch and bound."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sdpframe
from sdpframe import InputError, branch_and_bound, families, formats
from sdpframe.api import Relaxed, Stateless
from sdpframe.cones import Free, SecondOrder
from sdpframe.storage import archive
from sdpframe_plugins.search.pool import Pool, no_cuts

STORED = Path(__file__).resolve().parents[1] / "stored" / "search-v1.npz"
i, j = np.indices((15, 15))
WEIGHTS = np.triu((7 * i**3 + 3 * j * j + i * j) % 13 % 2 * 2 - 1, 1)
SIDES = (np.arange(2**14)[:, None] >> np.arange(15)) & 1
OPTIMUM = ((SIDES @ (WEIGHTS + WEIGHTS.T)) * (1 - SIDES)).sum(axis=1).max()


@pytest.fixture
def small():
    """Without bounders, its search takes hundreds of nodes."""
    return families.maxcut(WEIGHTS)


@pytest.fixture(scope="module")
def hard():
    problem = families.maxcut(families.random_graph(150, 5000))
    return problem, branch_and_bound(problem, node_limit=1)


def test_a_time_limit_gives_a_solution_and_a_bound(hard):
    (problem, root), seen = hard, []
    result = branch_and_bound(problem, time_limit=0.5, workers=2, callback=seen.append)
    assert result.status == "time_limit" and not result.proven_optimal
    assert result.value < result.bound and root.value <= result.bound
    assert result.gap == result.bound - result.value
    assert [s.bound for s in seen] == sorted((s.bound for s in seen), reverse=True)


def test_ctrl_c_gives_what_there_is_and_saves_it(hard, tmp_path):
    def interrupt(progress):
        if progress.value:
            raise KeyboardInterrupt

    (problem, root), path = hard, tmp_path / "run.npz"
    result = branch_and_bound(problem, callback=interrupt, checkpoint=path)
    assert result.status == "interrupted" and 0 < result.value < result.bound
    assert root.value <= result.bound
    again = branch_and_bound(problem, node_limit=0, checkpoint=path)
    assert again.solution == result.solution and again.bound >= result.bound


class Slow(Stateless):
    def bound(self, node, memory):
        time.sleep(0.001)


def test_the_progress_line_tells_what_is_left(small):
    seen = []
    result = branch_and_bound(small, bounders=[Slow], workers=1, callback=seen.append)
    estimates = [progress for progress in seen if progress.nodes_left]
    assert estimates and all(s.value <= OPTIMUM == result.value <= s.bound for s in seen)
    assert all(word in str(estimates[0]) for word in ("nodes", "open", "gap", "left"))


def test_an_error_in_a_part_reaches_the_caller(small):
    class Broken(Stateless):
        def bound(self, node, memory):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        branch_and_bound(small, bounders=[Broken], workers=2)


def test_short_memory_turns_the_search_to_depth_first(small):
    class Hoarding(Stateless):
        def bound(self, node, memory):
            return Relaxed(np.eye(len(node.C)), nbytes=2**60)

    class Unasked(Stateless):
        def key(self, node):
            assert node.depth == 0
            return (0,)

    assert branch_and_bound(small, bounders=[Hoarding], order=Unasked).value == OPTIMUM


def test_a_search_in_instalments_proves_the_optimum(small, tmp_path):
    options = {"checkpoint": tmp_path / "run.npz", "node_limit": 100, "bounders": [], "workers": 1}
    results = [branch_and_bound(small, **options)]
    while not results[-1].proven_optimal:
        results.append(branch_and_bound(small, **options))
    assert len(results) > 2 and results[1].nodes == 200
    assert results[-1].value == OPTIMUM == min(result.bound for result in results)
    assert branch_and_bound(small, **options).nodes == results[-1].nodes


def test_a_stored_search_resumes(small, tmp_path):
    path = shutil.copy(STORED, tmp_path)
    stored = branch_and_bound(small, checkpoint=path, node_limit=0)
    assert stored.nodes == 20 and stored.bound > OPTIMUM
    result = branch_and_bound(small, checkpoint=path)
    assert result.proven_optimal and result.value == OPTIMUM


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"version": 3}, "Upgrade"),
        ({"program": "0"}, "another problem"),
        ({"images": np.ones((1, 15), np.int32)}, "damaged"),
        ({"signs": np.zeros(15, np.int8)}, "damaged"),
        ({"bounds": []}, "damaged"),
    ],
)
def test_a_wrong_checkpoint_is_refused_and_kept(small, tmp_path, change, complaint):
    with archive.reading(STORED) as file:
        search = file.header["search"]
        search |= {name: file.array(search[name]) for name in ("images", "depths", "signs")}
    archive.write({"search": search | change}, path := tmp_path / "run.npz")
    before = path.read_bytes()
    with pytest.raises(InputError, match=complaint):
        branch_and_bound(small, checkpoint=path)
    assert path.read_bytes() == before


def test_the_checkpoints_of_a_solve_and_of_a_search_are_told_apart(small, tmp_path):
    with pytest.raises(InputError, match="not the checkpoint of a branch and bound"):
        branch_and_bound(
            small, checkpoint=shutil.copy(STORED.with_name("checkpoint-v1.npz"), tmp_path)
        )
    with pytest.raises(InputError):
        sdpframe.solve(small, checkpoint=shutil.copy(STORED, tmp_path))


def test_a_cut_keeps_its_id_until_a_tie_changes_it():
    literals, names = no_cuts(3), np.arange(8)
    literals[0, :3], literals[1, :5], literals[2, :3] = [9, 12, 14], [0, 2, 4, 6, 10], [15, 13, 8]
    pool = Pool.of(literals, names, np.array([1.0, 2.0, 4.0]))
    assert pool.multipliers.tolist() == [5.0, 2.0]  # the third is the first, negated
    child = pool.contracted(np.array([0, 2, 3, 4, 6, 8, 10, 12]), np.delete(names, 2), 1.0)
    kept = child.ids == pool.ids[0]
    assert child.literals[kept, :3].tolist() == [[6, 11, 13]] and child.multipliers[kept] == 5.0
    assert child.literals[~kept].tolist() == [[0, 4, 8, -1, -1, -1, -1]]


@pytest.mark.parametrize(
    ("n", "separator", "optimum"), [(5, "pentagonal", 6), (7, "heptagonal", 12)]
)
def test_longer_cuts_close_the_gap_of_a_complete_graph(n, separator, optimum):
    problem = families.maxcut(1 - np.eye(n))
    result = sdpframe.solve(problem)
    cuts = (
        sdpframe.engine.registry.Registry().make("separator", separator, problem).separate(result)
    )
    assert result.bound > optimum + 0.2
    assert sdpframe.solve(problem.with_inequalities(*cuts)).bound == pytest.approx(
        optimum, abs=1e-2
    )


CLIENT = """
import json, sys, time
import numpy as np
import sdpframe

class Slow:
    takes_boxes = sys.argv[2] == "boxes"

    def bound(self, node, memory):
        time.sleep(0.01)

problem, bounders = sdpframe.families.maxcut(np.load("weights.npy")), [Slow()]
if Slow.takes_boxes:
    problem, bounders = sdpframe.read("ball.cbf"), [Slow(), "conic"]
result = sdpframe.branch_and_bound(
    problem, bounders=bounders, scheduler=sys.argv[1],
    checkpoint="run.npz", checkpoint_interval=0.1,
)
print(json.dumps([result.value, result.status == "optimal", result.nodes]))
"""


def nearest_corner(path):
    """The distance from a point near the centre of a cube to a corner, as a conic model."""
    n, centre = 9, 0.5 + np.linspace(-0.03, 0.04, 9)
    shape = {"cones": [SecondOrder(n + 1), Free(n)], "integers": [None, True]}
    A = [np.eye(n, n + 1, 1), -np.eye(n)]
    formats.write(sdpframe.Problem([np.eye(n + 1)[0], None], A, -centre, **shape), path)
    return np.linalg.norm(centre - centre.round())


@pytest.mark.parametrize("kind", ["signs", "boxes"])
def test_a_real_cluster_loses_no_node_though_client_and_worker_are_killed(tmp_path, kind):
    pytest.importorskip("distributed")
    np.save(tmp_path / "weights.npy", WEIGHTS)
    optimum = OPTIMUM if kind == "signs" else nearest_corner(tmp_path / "ball.cbf")
    place = {"cwd": tmp_path, "env": os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def nodes():
        with contextlib.suppress(InputError), archive.reading(tmp_path / "run.npz") as file:
            return file.header["search"]["nodes"]
        return 0

    def wait_for(condition, process):
        end = time.monotonic() + 120
        while not condition():
            assert process.poll() is None and time.monotonic() < end
            time.sleep(0.02)

    with contextlib.ExitStack() as stack:

        def start(*words, **options):
            process = stack.enter_context(
                subprocess.Popen([sys.executable, *words], **place | options)
            )
            stack.callback(process.kill)
            return process

        note = tmp_path / "note"
        server = start(
            "-m", "distributed.cli.dask_scheduler", *local, "--port=0", "--scheduler-file=note"
        )
        wait_for(lambda: note.exists() and note.read_text().endswith("}"), server)
        address = json.loads(note.read_text())["address"]
        line = "-m", "distributed.cli.dask_worker", address, *local, "--nthreads=1", "--no-nanny"
        workers = [start(*line) for _ in range(2)]
        client = start("-c", CLIENT, address, kind)
        wait_for(lambda: nodes() >= 30, client)
        client.kill()
        client.wait()
        early = nodes()
        client = start("-c", CLIENT, address, kind, stdout=subprocess.PIPE)
        wait_for(lambda: nodes() > early, client)
        workers[0].kill()
        at_the_loss = nodes()
        value, is_proven, count = json.loads(client.communicate(timeout=120)[0])
    assert (value, is_proven) == (pytest.approx(optimum), True) and count > at_the_loss > early
