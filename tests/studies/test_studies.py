import contextlib
import csv
import json
import math
import os
import pickle
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from dask.system import CPU_COUNT

import sdpframe
from sdpframe import InputError, families
from sdpframe.cli import main
from sdpframe.studies import Row, Study, dispatch, worker
from sdpframe.studies.fingerprint import fingerprint
from sdpframe.studies.store import Store
from sdpframe.support import cluster
from sdpframe.support.threads import usable_cores

HERE = Path(__file__).parents[1]
PENTAGON = "p edge 5 5\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\n"
PLUGIN = """
import os, time
import sdpframe
from sdpframe.api.parts import Recipe

def slow(context):
    print("a plugin may print")
    time.sleep(0.05)
    return Recipe(sigma="mprw")

def hog(context):
    held = b"x" * 700_000_000
    time.sleep(1000)

@sdpframe.hookimpl
def sdpframe_methods():
    return {
        "slow": slow,
        "hog": hog,
        "crash": lambda context: os._exit(7),
        "hang": lambda context: time.sleep(1000),
        "fail": lambda context: 1 / 0,
        "greedy": lambda context: bytearray(2**60),
    }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("c5.col").write_text(PENTAGON)
    Path("odd.py").write_text(PLUGIN)
    return tmp_path


@pytest.fixture
def submitted(monkeypatch):
    """Stands in for the cluster, and lists the runs that would go to it."""
    keys = []

    def run_here(workers, threads, jobs, finish):
        for key, *_ in jobs:
            keys.append(key)
            finish(key, {"status": "crashed"})

    monkeypatch.setattr(dispatch, "run_here", run_here)
    return keys


def stored(store):
    return {path.name: path.stat().st_mtime_ns for path in Path(store).glob("*.json")}


def test_each_failure_becomes_its_row_and_the_rest_goes_on():
    class Steady:
        def initial(self, state):
            return 1.0

        def adapt(self, state, progress):
            return 1.0

    variants = ["fail", "greedy", "crash", "hog", {"method": "mprw", "sigma": Steady()}]
    children = psutil.Process().children()
    study = sdpframe.study(
        families.theta("c5.col"), variants, plugins=["odd.py"], workers=1, memory_limit=0.6
    )
    fail, _, crash, _, good = study.rows
    statuses = [row.status for row in study.rows]
    assert statuses == ["error", "out_of_memory", "crashed", "out_of_memory", "optimal"]
    assert "ZeroDivisionError" in fail.message and "exit status 7" in crash.message
    assert good.objective == pytest.approx(math.sqrt(5), rel=1e-4)
    assert (good.variant, good.n, good.m) == ("mprw,sigma=Steady", 5, 6)
    assert psutil.Process().children() == children


def test_a_run_is_killed_at_its_timeout_and_no_port_is_opened(monkeypatch):
    listening, put = set(), Store.put

    def look():
        sockets = psutil.Process().net_connections("all")
        listening.update(s.laddr for s in sockets if s.status == psutil.CONN_LISTEN)

    def look_and_put(*arguments):
        look()
        put(*arguments)

    monkeypatch.setattr(Store, "put", look_and_put)
    (row,) = sdpframe.study("theta:c5.col", "hang", plugins="odd.py", timeout=0.3).rows
    assert row.status == "killed"
    problem = families.maxcut(families.random_graph(30, 100))
    sdpframe.branch_and_bound(problem, checkpoint="search.npz", callback=lambda _: look())
    assert not listening


@pytest.mark.parametrize("limit", [1, 2])
def test_a_study_heeds_the_limit_on_threads(limit):
    variables = {"OMP_NUM_THREADS": str(limit), "OPENBLAS_NUM_THREADS": ""}
    command = [sys.executable, "-m", "sdpframe", "study", "theta:c5.col", "--workers=1", "--json"]
    out = subprocess.run(command, env=os.environ | variables, capture_output=True).stdout
    assert json.loads(out)["rows"][0]["threads"] == min(limit, usable_cores())


@pytest.mark.parametrize("is_installed", [True, False])
def test_a_changed_plugin_is_run_again(submitted, monkeypatch, is_installed):
    os.makedirs("site/mine")
    monkeypatch.syspath_prepend("site")
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    Path("site/mine/__init__.py").touch()
    if is_installed:
        os.makedirs("site/mine-1.dist-info")
        Path("site/mine-1.dist-info/METADATA").write_text("Name: mine\n")
        Path("site/mine-1.dist-info/entry_points.txt").write_text("[sdpframe]\nmine = mine\n")
    for text, runs in ("rate = 1", 1), ("rate = 1", 1), ("rate = 2", 2):
        Path("site/mine/rules.py").write_text(text)
        sdpframe.study("theta:c5.col", plugins=[] if is_installed else ["mine"])
        assert len(submitted) == runs


def test_only_what_is_missing_is_run(submitted):
    def new_runs(instances, variants, **options):
        submitted.clear()
        sdpframe.study(instances, variants, **options)
        return len(submitted)

    assert new_runs("theta:c5.col", ["mprw", "dadal"], time_limit=60) == 2
    shutil.copy("c5.col", "moved.col")
    assert new_runs("theta:moved.col", {"renamed": "mprw,time-limit=60.0"}) == 0
    assert new_runs("theta:c5.col", "mprw", time_limit=60, retry=True) == 1
    assert new_runs("theta:c5.col", "mprw", time_limit=61) == 1
    assert new_runs("theta:c5.col,complement=true", "mprw", time_limit=60) == 1
    Path("c5.col").write_text(PENTAGON.replace("e 5 1", "e 5 2"))
    assert new_runs("theta:c5.col", "mprw", time_limit=60) == 1
    for expected, addition in ((1, ""), (0, ""), (1, "# edited")):
        Path("odd.py").write_text(PLUGIN + addition)
        assert new_runs("theta:c5.col", "slow", plugins=["odd.py"]) == expected
    assert new_runs([families.random_lop(4, seed) for seed in (1, 1, 2)], "mprw") == 2
    assert new_runs([families.random_lop(4, 1)], "mprw") == 0


def test_objects_are_told_apart_by_code_and_state():
    def policy(factor, start):
        class Scaled:
            def adapt(self, state, progress):
                return factor * state.sigma

        part = Scaled()
        part.start = np.array([start])
        return fingerprint(part)

    assert policy(2, 1.0) == policy(2, 1.0)
    assert len({policy(2, 1.0), policy(3, 1.0), policy(2, 1.5)}) == 3
    assert fingerprint(lambda x: x + 1) != fingerprint(lambda x: x - 1)


def test_a_toml_file_and_flags_make_one_study(submitted, capsys):
    Path("sub").mkdir()
    shutil.move("c5.col", "sub")
    Path("sub/s.toml").write_text(
        'store = "runs"\nonly = ["a*"]\nvariants = ["mprw", { method = "dadal", tol = 0.1 }]\n'
        "[settings]\nmax_iter = 5\nseed = 3\n"
        '[instances]\na1 = { family = "maxcut", file = "c5.col" }\nb = "random_lop:N=4"\n'
    )
    assert (
        main(
            [
                "study",
                "sub/s.toml",
                "--max-iter",
                "7",
                "--json",
                "--csv",
                "t.csv",
                "--latex",
                "t.tex",
            ]
        )
        == 0
    )
    first, second = json.loads(capsys.readouterr().out)["rows"]
    assert first["settings"] == {"max_iter": "7", "seed": "3", "method": "mprw"}
    assert (second["instance"], second["variant"]) == ("a1", "dadal,tol=0.1")
    assert len(stored("sub/runs")) == 2
    assert "crashed" in Path("t.csv").read_text() and "tabular" in Path("t.tex").read_text()


def test_one_command_gives_the_papers_three_tables(submitted, capsys):
    files = map(str, (HERE.parent / "examples").glob("paper-*.toml"))
    command = ["study", *files, "--latex", "t.tex"]
    assert main(command) == 0
    out = capsys.readouterr().out
    assert (out.count("objective"), out.count("dadal-tuned"), len(submitted)) == (3, 1, 20)
    assert Path("t.tex").read_text().count("begin{tabular}") == 3
    assert main([*command, "--only", "lop*"]) == 0
    assert (capsys.readouterr().out.count("objective"), len(submitted)) == (1, 20 + 8 * 3)


@pytest.mark.parametrize(
    ("instances", "keywords", "cause"),
    [
        ([], {}, "no instance"),
        ("absent.dat-s", {}, "Cannot read absent.dat-s"),
        ("random_lop:n=4", {}, "It takes N, seed"),
        ("maxcut:", {}, "the name of a file"),
        ([{"family": "maxcat", "file": "c5.col"}], {}, "Did you mean 'maxcut'"),
        ([3], {}, "An instance is"),
        ("c5.col", {"variants": "mprw,toll=1"}, "Did you mean 'tol'"),
        ("c5.col", {"variants": "mprw,sigma=none"}, "Unknown sigma"),
        ("c5.col", {"checkpoint": "c.npz"}, "checkpoint"),
        ("c5.col", {"workers": 0}, "workers"),
        ("c5.col", {"timeout": -1}, "timeout"),
        ("c5.col", {"store": "c5.col"}, "Cannot keep runs"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(submitted, instances, keywords, cause):
    with pytest.raises(InputError, match=cause):
        sdpframe.study(instances, **keywords)
    assert not submitted


def test_rows_of_version_1_are_read_and_others_are_not_overwritten(caplog):
    row = Store(HERE / "samples").get("study-row-v1")
    assert (row.instance, row.status, row.iterations) == ("theta1", "optimal", 562)
    text = (HERE / "samples" / "study-row-v1.json").read_text()
    Path("newer.json").write_text(text.replace('"version": 1', '"version": 2'))
    with pytest.raises(InputError, match="version 2"):
        Store(".").get("newer")
    for damaged in (text[:50], "[]", text.replace("562", '"many"')):
        Path("damaged.json").write_text(damaged)
        assert Store(".").get("damaged") is None
    assert caplog.text.count("is damaged") == 3


def test_names_stay_text_in_every_table():
    names = ["=1+1", " @x;-2", "[a]_b & 5% \\input{x}\x1b[0m"]
    row = Row("", "+v#", "optimal", iterations=7, seconds=3.0, objective=-1.5)
    study = Study(tuple(replace(row, instance=name) for name in names))
    lines = list(csv.DictReader(study.csv().splitlines()))
    assert [line["instance"] for line in lines[:2]] == ["'=1+1", "' @x;'-2"]
    assert (lines[0]["variant"], lines[0]["objective"]) == ("'+v#", "-1.5")
    assert r"{[}a]\_b \& 5\% \textbackslash{}input\{x\}" in study.latex()
    assert r"{+v\#}" in study.latex()
    assert "\x1b" not in str(study) + study.csv() + study.latex()


def test_the_mean_is_over_the_instances_that_all_solved():
    runs = [("a", "u", 1.0), ("a", "v", 3.0), ("b", "u", 7.0), ("b", "v", 15.0), ("c", "u", 99.0)]
    rows = [Row(i, v, "optimal", seconds=t, objective=1.0) for i, v, t in runs]
    study = Study((*rows, Row("c", "v", "time_limit", seconds=5.0)))
    *_, solved, mean = map(str.split, str(study).splitlines())
    assert (solved[1:], mean[-3:]) == (["3/3", "2/3"], ["2", "3.00", "7.00"])
    assert study.profile().axes[0].lines[1].get_ydata()[-1] == pytest.approx(2 / 3)


def wait_for(condition, *processes):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline and all(p.poll() is None for p in processes)
        time.sleep(0.01)


@pytest.fixture
def start():
    """Starts Python modules as processes, and kills them after the test."""
    with contextlib.ExitStack() as stack:

        def start(line, **options):
            process = stack.enter_context(
                subprocess.Popen([sys.executable, "-m", *line.split()], **options)
            )
            stack.callback(process.kill)
            return process

        yield start


def test_a_real_cluster_gives_each_row_once_though_client_and_worker_are_killed(start, folder):
    os.mkdir("elsewhere")  # from there the workers cannot see the files by their names
    away = {"cwd": "elsewhere", "env": os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}}
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    server = start(f"distributed.cli.dask_scheduler {local} --port 0 --scheduler-file s", **away)
    note = Path("elsewhere/s")
    wait_for(lambda: note.exists() and note.read_text().endswith("}"), server)
    address = json.loads(note.read_text())["address"]
    line = f"distributed.cli.dask_worker {address} {local} --nthreads 1 --no-nanny"
    workers = [start(line, **away) for _ in range(2)]
    for n in range(4, 24):
        Path(f"path{n}").write_text("".join(f"v{k} v{k + 1}\n" for k in range(n - 1)))
    instances = " ".join(f"theta:path{n}" for n in range(4, 24))
    command = f"sdpframe study {instances} --scheduler {address} --store runs --json"
    command += " --plugin odd.py --variant slow --variant slow,tol=1e-4"

    client = start(command)
    wait_for(lambda: len(stored("runs")) >= 8, client)
    client.kill()
    client.wait()
    early = stored("runs")
    client = start(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    wait_for(lambda: len(stored("runs")) >= len(early) + 8, client)
    runners = psutil.Process(workers[0].pid).children()
    workers[0].kill()
    assert len(stored("runs")) < 40
    out, err = client.communicate(timeout=300)

    rows = json.loads(out)["rows"]
    assert len({(row["instance"], row["variant"]) for row in rows}) == len(rows) == 40
    assert [round(row["objective"]) for row in rows[::2]] == [-(-n // 2) for n in range(4, 24)]
    assert {row["status"] for row in rows} == {"optimal"}
    assert min(row["threads"] for row in rows) == max(CPU_COUNT // 2, 1)
    assert err.count(": optimal in") == 40 - len(early)
    assert early.items() <= stored("runs").items() and len(stored("runs")) == 40
    wait_for(lambda: all(map(has_ended, runners)))


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_study_says_what_it_read_and_takes_hints(caplog):
    Path("e.csv").write_text("source,target,cost\na,b,4\nb,c,5\nc,c,1\n")
    rows = sdpframe.study(["maxcut:e.csv", "maxcut:e.csv,weight=false"], workers=1).rows
    assert [round(row.objective) for row in rows] == [9, 2]
    assert "weights from column 'cost'" in rows[0].input
    assert rows[0].warnings.startswith("e.csv: 1 loop") and rows[0].warnings in caplog.text


def test_a_task_holds_no_code_and_refuses_another_version(monkeypatch):
    client = SimpleNamespace(submit=lambda *task, pure: pickle.dumps(task))
    function, *arguments = pickle.loads(task := cluster.submit(client, "math:sqrt", 4))
    unpack = "import pickle, sys; sys.modules['sdpframe'] = None; pickle.load(sys.stdin.buffer)"
    subprocess.run([sys.executable, "-c", unpack], input=task, check=True)
    assert function(*arguments) == 2
    monkeypatch.setattr(cluster, "__version__", "0.0.1")
    with pytest.raises(RuntimeError, match=r"a worker has sdpframe 0\.0\.1"):
        function(*arguments)


def test_a_worker_with_another_python_gets_no_task(monkeypatch):
    versions = {"workers": {"w": {"host": {"python": "3.9.1.final.0"}}}}
    client = SimpleNamespace(get_versions=lambda: versions, close=lambda: None)
    monkeypatch.setattr("distributed.Client", lambda *_, **__: client)
    with pytest.raises(InputError, match=r"worker has Python 3\.9"):
        sdpframe.study("theta:c5.col", scheduler=object())


def test_a_runner_behind_a_launcher_is_measured_and_ended(monkeypatch):
    """So Python starts in a virtual environment on Windows."""
    launcher = "import subprocess, sys; subprocess.run([sys.executable, *sys.argv[1:]])"
    popen = subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda line, **x: popen([line[0], "-c", launcher, *line[1:]], **x)
    )
    runner = worker._Runner()
    wait_for(lambda: runner._breach(worker.Limits(None, 0.05), 0), runner.process)
    family = runner._family()
    runner.close()
    assert len(family) == 2
    wait_for(lambda: all(map(has_ended, family)))
