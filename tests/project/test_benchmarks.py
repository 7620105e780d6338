import json
import os
import shutil
import subprocess
import sys
from argparse import Namespace
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import (
    __main__ as command,
    compare,
    costs,
    growth,
    paper,
    programs,
    regret,
    sparse,
    tables,
)
from benchmarks.child import Caps, ChildFailed, ChildTimedOut
from benchmarks.measure import PEERS, _peer
from benchmarks.probes import Probe
from benchmarks.programs import PROGRAMS
from benchmarks.race import cutoff_for, decided_after
from benchmarks.report import spliced
from benchmarks.results import Check, Results, Run
from sdpframe import PSD, Free, Nonnegative, Problem, SecondOrder, solve
from sdpframe.api import costs as table


def run(solver, seconds, status="optimal", **fields):
    usual = {"group": "tiny", "instance": "a", "machine": "m", "tol": 1e-5, "limit": 120}
    usual |= {"cutoff": 120, "expected": "optimal"}
    return Run(solver=solver, seconds=seconds, status=status, **usual | fields)


@pytest.mark.parametrize(
    ("row", "outcome", "counted"),
    [
        (run("scs", 3), "right", 3),
        (run("scs", 121), "cut off", 120),
        (run("scs", 20.1, "failed", cutoff=20), "cut off", 20),
        (run("csdp", 1, "failed", cutoff=20), "failed", 120),
        (run("csdp", 1, "infeasible"), "wrong", 120),
        (run("csdp", 1, error=1e-4), "inexact", 1),
        (run("auto", 1, error=1e-4), "inexact", 120),
        (run("auto", 1, error=np.nan), "inexact", 120),
        (run("auto", 20, "time_limit", cutoff=20), "cut off", 120),
    ],
)
def test_each_outcome_counts_with_its_time(row, outcome, counted):
    assert (row.outcome, row.counted) == (outcome, counted)


def test_ratios_are_geometric_means_and_floors_are_marked():
    first = [run("auto", 1), run("scs", 8), run("csdp", 2), run("dsdp", 0, "skipped")]
    second = [run("auto", 2), run("scs", 64, "failed", cutoff=64), run("csdp", 16)]
    table = tables.speed_table(first + [replace(row, instance="b") for row in second])
    assert "| **≥ 16.0×** | **4.00×** |" in table


def test_verdicts_are_counted_apart_for_hinf():
    rows = [run("csdp", 3), run("csdp", 1, "failed", instance="hinf1", limit=8, cutoff=8)]
    assert "| CSDP | 1 of 1 | 0 of 1 | 0 | 0 | 1 | 5.00 | 3.00 |" in tables.verdict_tables(rows)


def test_the_library_lists_each_loss_to_a_right_peer():
    rows = [run("auto", 4), run("csdp", 1), run("scs", 0.1, "inexact")]
    rows += [run("auto", 1, instance="won"), run("csdp", 2, instance="won")]
    assert tables.verdict_tables(rows).count("×") == 1 and "(0.25×)" in tables.verdict_tables(rows)


def test_a_run_is_cut_short_only_once_it_has_lost():
    earlier = {"auto": run("auto", 2), "scs": run("scs", 9), "dsdp": run("dsdp", 0, "skipped")}
    assert [decided_after(name, earlier) for name in ("csdp", "mprw", "scs")] == [9, 6, np.inf]


def test_results_survive_a_line_cut_short(tmp_path):
    path = tmp_path / "results.jsonl"
    Results(path).add(run("auto", 1))
    path.write_text(path.read_text() + '{"group": "ti')
    Results(path).add(run("scs", 2))
    Results(path).add(run("auto", 3))
    assert [row.seconds for row in Results(path).of("tiny")] == [3, 2]


def test_only_the_text_between_the_markers_changes():
    page = spliced("Before\n", "lop", "old") + "After\n"
    assert spliced(page, "lop", "new") == page.replace("old", "new")


def test_a_child_is_capped_and_gets_a_clean_environment(monkeypatch):
    monkeypatch.setenv("OPENBLAS_L2_SIZE", "512")
    caps = Caps(threads=1, gigabytes=2)
    assert caps.call(60, os.getenv, key="OPENBLAS_L2_SIZE") is None
    assert os.environ["OPENBLAS_L2_SIZE"] == "512"
    with pytest.raises(ChildFailed, match="Unable to allocate"):
        caps.call(60, np.ones, shape=10**9)
    with pytest.raises(ChildTimedOut):
        caps.call(0.001, os.getenv, key="HOME")


@pytest.mark.parametrize("name", PEERS)
def test_a_peers_solution_is_read_back_and_judged(name, monkeypatch):
    if name in PROGRAMS and not shutil.which(PROGRAMS[name].command.split()[0]):
        pytest.skip(f"{name} is not installed")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    C = np.array([[2.0, 1, 0], [1, 2, 1], [0, 1, 2]])
    cones = [PSD(3), Nonnegative(2)]
    problem = Problem([C, [1, 3]], [[np.eye(3)], [[1, 1]]], [1], cones=cones, offset=5)
    row = _peer(problem, name, 8000, tol=1e-6, limit=30, repeats=1)
    assert row["objective"] == pytest.approx(7 - np.sqrt(2), abs=1e-4)
    assert row["error"] < 1e-5


@pytest.mark.parametrize("maximize", [False, True])
def test_scs_gets_entry_bounds_in_its_primal_form(maximize):
    C = (1 - 2 * maximize) * np.array([[0.0, 1, -1], [1, 0, 1], [-1, 1, 0]])
    U = np.array([[np.inf, np.inf, 0.25], [np.inf, np.inf, 0], [0.25, 0, np.inf]])
    problem = Problem(C, [np.eye(3)], [1], entry_bounds=(0, U), maximize=maximize)
    row = _peer(problem, "scs", 8000, tol=1e-7, limit=30, repeats=1)
    assert row["objective"] == pytest.approx(maximize - 0.5, abs=1e-5)
    assert row["error"] < 1e-5


def test_the_command_writes_the_page_and_continues(tmp_path):
    results = tmp_path / "results.jsonl"
    arguments = ["tiny", "--only", "lop", "--threads", "1", "--repeats", "1"]
    arguments += ["--docs", str(tmp_path), "--results", str(results)]
    command.main([*arguments, "--solvers", "scs"])
    command.main([*arguments, "--solvers", "scs,auto"])
    scs, auto = map(json.loads, results.read_text().splitlines())
    assert auto["objective"] == pytest.approx(scs["objective"], rel=1e-4)
    assert "Geometric mean" in (tmp_path / "benchmarks.md").read_text()
    assert (tmp_path / "benchmark-tiny.svg").stat().st_size < 100_000


def test_clarabel_gets_free_and_second_order_blocks_as_they_are(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    rows = [[[1, 0, 0], [0, 1, 1]], [[0], [-1]]]
    problem = Problem([None, [1]], rows, [1, 0], cones=[SecondOrder(3), Free(1)], maximize=True)
    row = _peer(problem, "clarabel", 8000, tol=1e-7, limit=30, repeats=1)
    assert row["objective"] == pytest.approx(2**0.5) and row["error"] < 1e-6


@pytest.mark.parametrize(
    ("flags", "kernel"), [("avx2 avx512f", "SkylakeX"), ("sse avx2", "Haswell"), ("neon", None)]
)
def test_the_programs_get_their_processors_kernel(flags, kernel, monkeypatch):
    monkeypatch.delenv("OPENBLAS_CORETYPE", raising=False)
    monkeypatch.setattr(programs, "proc_field", lambda file, name: flags)
    assert programs.environment().get("OPENBLAS_CORETYPE") == kernel


def test_a_peer_on_an_applied_problem_gets_ten_times_our_time_or_the_best_peers():
    earlier = {"auto": run("auto", 2), "csdp": run("csdp", 1, "failed"), "sdpa": run("sdpa", 7)}

    def cutoff(cut_short=False, **limits):
        options = Namespace(limit=120, limit_for=limits, cut_short=cut_short)
        return cutoff_for("applied", "scs", earlier, options)

    assert (cutoff(), cutoff(cut_short=True), cutoff(peers=5)) == (20, 7, 5)


def test_the_applied_table_caps_each_lead_and_names_the_losses():
    rows = {
        "a": [run("auto", 1), run("csdp", 1, "failed")],
        "b": [run("auto", 10), run("scs", 4, "failed", cutoff=4), run("sdpa", 4)],
    }
    runs = [replace(r, group="applied", instance=name) for name, row in rows.items() for r in row]
    table = tables.speed_table(runs)
    assert "| ≥ 10.0× |" in table and "| **0.400×** |" in table and "**≥ 2.00×**" in table
    assert "solves 2 of 2" in table and "loses on 1: b (0.400×)" in table


def test_the_banded_problem_is_the_lyapunov_inequality():
    result, random = solve(sparse.banded_lyapunov(6), tol=1e-8), np.random.default_rng(1)
    bands = random.uniform(-1, 1, 5), -random.uniform(2.2, 3, 6), random.uniform(-1, 1, 5)
    A = sum(np.diag(band, k) for k, band in enumerate(bands, -1))
    P = np.diag(result.y[:6]) + np.diag(result.y[6:], 1) + np.diag(result.y[6:], -1)
    assert np.allclose(result.Z, [P, -(A.T @ P + P @ A) - np.eye(6)], atol=1e-6)
    assert result.objective == pytest.approx(np.trace(P))


def test_a_comparison_gives_mean_ratios_and_the_verdicts_that_differ(tmp_path):
    found = {"a": [[1, "optimal"], [8, "optimal"]], "b": [[2, "stalled"], [1, "optimal"]]}
    text = compare.summary(["new", "old"], {"tiny": found}, tmp_path)
    assert "| tiny | 0.500 | 1 of 2 | 2 of 2 |" in text
    assert "b ends stalled at new, optimal at old." in text


def test_a_comparison_runs_and_continues(tmp_path, capsys):
    arguments = [str(compare.ROOT), "--sets", "tiny", "--only", "theta", "--repeats", "2"]
    for _ in range(2):
        compare.main([*arguments, "--results", str(tmp_path / "results.jsonl")])
        assert "| 1 of 1 | 1 of 1 |" in capsys.readouterr().out
    assert len((tmp_path / "results.jsonl").read_text().splitlines()) == 1


def test_the_papers_command_takes_stored_rows_and_runs_the_missing(tmp_path):
    path = tmp_path / "paper.jsonl"
    stored = {"row": "N10", "method": "mprw", "n": 46, "m": 166, "status": "optimal"}
    path.write_text(json.dumps(stored | {"iterations": 7777, "seconds": 9.0}))
    arguments = ["--only", "N10", "--methods", "mprw", "auto", "--threads", "1"]
    arguments += ["--docs", tmp_path, "--results", path]
    subprocess.run(
        [sys.executable, "-m", "benchmarks.paper", *arguments], cwd=paper.ROOT, check=True
    )
    _, auto = map(json.loads, path.read_text().splitlines())
    assert auto["objective"] == pytest.approx(324.65, rel=1e-4)
    page = (tmp_path / "paper.md").read_text()
    assert "| N10 | 46 | 166 | 411 / 0.2 | 7,777 / 9.00 | 117 / 0.8 | not run |" in page
    assert paper.is_too_long({"n": 1000, "seconds": 100}, 2000)
    assert not paper.is_too_long({"n": 1000, "seconds": 50}, 2000)


def test_the_fit_finds_the_prices_behind_its_probes():
    random = np.random.default_rng(0)

    def probe(fronts, entries):
        def model():
            return 1e-3 + table.Solve.front * fronts + table.Solve.entry * entries

        return Probe(table.Solve, model, 1e-3 + 2e-6 * fronts + 3e-10 * entries)

    counts = 10 ** random.uniform([1, 5], [5, 9], (300, 2))
    samples = [costs.sample_of(probe(*pair), "a") for pair in counts]
    assert costs.fitted(samples, [1e-6, 1e-9]) == pytest.approx([2e-6, 3e-10], rel=0.05)


def test_a_fit_changes_only_the_numbers_of_its_group():
    source = "class A:\n    entry = 1e-9\n\nclass B:\n    entry = 2e-9  # why\n    row = 1.0\n"
    assert costs.rewritten(source, "B", {"entry": 3.5e-8}) == source.replace("2e-9", "3.5e-8")


def test_every_group_of_costs_has_a_probe(tmp_path, monkeypatch):
    monkeypatch.setattr(costs, "SHORTEST", 0)
    names = "dense-theta-60", "ordering-10", "grid-100", "poses-100"
    found = [one for name in names for one in costs.measure("tuning", name, tmp_path)]
    groups = {name for name, group in vars(table).items() if isinstance(group, type)}
    assert {one.group for one in found} == groups
    assert all(any(one.counts) for one in found)


def test_regret_is_a_geometric_mean_and_counts_what_is_over_the_limit():
    rows = [Check("regret", f"a/{k}", "m", [own, "", 1.0, ""]) for k, own in enumerate([1, 4.0])]
    assert "| a | 2 | 2.00 | 1 | 1 4.0, 0 1.0 |" in regret.table(rows)


def test_growth_ignores_short_times():
    assert growth.steepest([0.01, 0.15, 0.8, 0.4], 0.2) == pytest.approx((2, 4))
