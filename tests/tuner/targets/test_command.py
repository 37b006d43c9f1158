"""Commands that behave, and commands that hang, fork, flood, crash, exhaust memory or print nonsense."""

import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import psutil
import pytest

from tests.tuner.targets.conftest import command_target
from tuner.costs import Quality, Steps, Time
from tuner.errors import InputError
from tuner.runs import Status
from tuner.targets.supervisor import output, tree

TIME = Time(10.0)
STEPS = Steps(1000)
QUALITY = Quality()
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")
BURN = """
def burn(seconds):
    while time.process_time() < seconds:
        pass
"""


@pytest.fixture
def command(script, space, tmp_path, closing):
    def command(body, cost=TIME, *, python=False, words="{params}", **options):
        if cost.is_reported:
            options.setdefault("read_cost", r"cost (\S+)")
        script(body, python=python)
        return closing(command_target(f"./program {words}", space, cost, workdir=tmp_path, **options))

    return command


def test_time_is_cpu_time_and_not_waiting(command, once):
    outcome = once(command(BURN + "burn(0.1); time.sleep(0.5)", python=True))
    assert outcome.status == Status.SOLVED
    assert outcome.cost == outcome.seconds
    assert 0.1 <= outcome.cost < 0.4


@linux_only
def test_time_includes_an_orphan_in_its_own_session(command, once):
    body = "r, w = os.pipe()\nif not os.fork():\n os.fork() or (os.setsid(), burn(0.2))\n os._exit(0)\n"
    assert once(command(BURN + body + "os.close(w); os.read(r, 1)", python=True)).cost >= 0.2


def test_cap_counts_the_whole_tree(command, once, tmp_path, survivors):
    target = command("for i in 1 2 3; do (while :; do :; done) & echo $! >> pids; done; wait")
    outcome = once(target, limit=0.2)
    assert (outcome.status, outcome.cost) == (Status.UNSOLVED, 0.2)
    assert 0.2 <= outcome.seconds < 5
    assert not survivors(tmp_path / "pids")


def test_cap_counts_children_that_have_ended(command, once):
    assert once(command("while :; do sh -c :; done"), limit=0.1).status == Status.UNSOLVED


def test_hang_fails_at_the_timeout_even_if_it_ignores_signals(command, once, tmp_path, survivors):
    outcome = once(command("trap '' TERM INT HUP; echo $$ > pids; echo stuck; sleep 600", timeout=0.5))
    assert outcome.status == Status.FAILED
    assert "--timeout" in outcome.detail and outcome.detail.endswith("stuck")
    assert not survivors(tmp_path / "pids")


@linux_only
def test_daemon_that_holds_the_output_neither_delays_nor_survives(command, once, tmp_path, survivors):
    outcome = once(command("setsid sleep 600 & echo $! > pids; echo cost 4", STEPS))
    assert (outcome.status, outcome.cost) == (Status.SOLVED, 4)
    assert not survivors(tmp_path / "pids")


def test_stop_ends_a_run_and_the_next_one_works(command, once, tmp_path, survivors, eventually):
    target, stop = command("test -e pids || { echo $$ > new; mv new pids; sleep 600; }"), Event()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(once, target, stop=stop)
        eventually((tmp_path / "pids").exists)
        stop.set()
        running.result()
    assert not survivors(tmp_path / "pids")
    assert once(target).status == Status.SOLVED


@linux_only
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_nothing_outlives_the_tuner(script, tmp_path, space, survivors, eventually, number):
    script("trap 'touch interrupted' INT; setsid sleep 600 & echo $! $$ $PPID > new; mv new pids; sleep 600")
    code = """
import signal, threading
from pathlib import Path
from tuner.targets.base import TargetOptions
from tuner.costs import *
from tuner.runs import *
from tuner.space import load_space
from tuner.targets.command import CommandTarget
signal.signal(signal.SIGINT, signal.default_int_handler)
target = CommandTarget(TargetOptions(load_space("space.toml"), Time(600), Path(), command="./program {params}"))
print(target.run(Run({}, Instance("a", "a"), 1, 600), threading.Event()))
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    tuner = subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, start_new_session=True, **pipes)
    eventually((tmp_path / "pids").exists)
    os.killpg(tuner.pid, number)
    assert tuner.communicate()[0] == b""
    eventually(lambda: not survivors(tmp_path / "pids"))
    assert not (tmp_path / "interrupted").exists()


@linux_only
def test_killed_supervisor_takes_its_run_along(command, once, tmp_path, survivors, eventually):
    target = command("test -e pids || { sleep 0.2; echo $$ > pids; echo $PPID > new; mv new parent; sleep 600; }")
    with ThreadPoolExecutor() as pool:
        running = pool.submit(once, target)
        eventually((tmp_path / "parent").exists)
        os.kill(int((tmp_path / "parent").read_text()), signal.SIGKILL)
        assert running.result().status == Status.FAILED
    eventually(lambda: not survivors(tmp_path / "pids"))
    assert once(target).status == Status.SOLVED


def test_flood_takes_no_memory_and_hides_no_result(command, once, tmp_path):
    body = "echo $PPID > parent; echo cost 12; head -c 60000000 /dev/zero | tr '\\0' x; yes | head -c 3000000 >&2"
    assert once(command(body, STEPS)).cost == 12
    assert psutil.Process(int((tmp_path / "parent").read_text())).memory_info().rss < 50e6


def test_endless_flood_is_cut_off(command, once):
    assert once(command("yes"), limit=0.02).status == Status.UNSOLVED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding(command, once, encoding):
    text = "cost 1\r\nd\u00e9j\u00e0\rcost \x1b[1m2.5\x1b[0m\r\n".encode(encoding)
    assert once(command(f"os.write(1, {text!r})", QUALITY, python=True, read_cost=r"^cost (\S+)$")).cost == 2.5


def test_crash_keeps_a_command_that_repeats_it(command, once, tmp_path):
    target = command("printf '%s|' \"$@\"; printf '\\377\\a' >&2; kill -SEGV $$")
    outcome = once(target, params={"mode": "two words"})
    cause, line, stdout, stderr = outcome.detail.split("\n")
    assert outcome.status == Status.FAILED and "SIGSEGV" in cause
    assert (stdout, stderr) == ("--mode=two words|", "\ufffd\ufffd")
    assert subprocess.run(line, shell=True, capture_output=True).stdout.decode() == stdout


@pytest.mark.parametrize(
    ("code", "success", "status"),
    [
        (10, (0, 10, 20), Status.SOLVED),
        (1, (0, 10, 20), Status.FAILED),
        (1, [1], Status.SOLVED),
        (0, [1], Status.FAILED),
    ],
)
def test_exit_codes(command, once, code, success, status):
    assert once(command(f"exit {code}", success=success)).status == status


@pytest.mark.parametrize("ending", ["time.sleep(600)", pytest.param("os._exit(0)", marks=linux_only)])
def test_memory_limit(command, once, ending):
    outcome = once(command(f"x = b'x' * 60_000_000; {ending}", python=True, memory=40 * 2**20))
    assert outcome.status == Status.FAILED and "40 MB" in outcome.detail


@linux_only
def test_memory_that_is_shared_or_only_reserved_is_not_overcounted(command, once):
    body = "import mmap; room = mmap.mmap(-1, 2**29); x = b'x' * 30_000_000; os.fork(); os.fork(); time.sleep(0.2)"
    assert once(command(body, python=True, memory=80 * 2**20)).status == Status.SOLVED


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        ("cost nan", "finite"),
        ("cost -inf", "finite"),
        ("cost -3", "negative"),
        ("cost 1,5", "no number"),
        ("", "match"),
    ],
)
def test_unreadable_costs(command, once, printed, cause):
    outcome = once(command(f"echo {printed}", STEPS), limit=1000)
    assert outcome.status == Status.FAILED and cause in outcome.detail.split("\n")[0]


def test_last_match_counts_and_stderr_is_the_fallback(command, once):
    assert once(command("echo cost 1; echo cost -2e1; echo cost 3 >&2", QUALITY)).cost == -20
    assert once(command("echo cost 3 >&2", QUALITY)).cost == 3


@pytest.mark.parametrize(
    ("words", "body", "limit", "expected"),
    [
        ("", "echo cost 500", 100, (Status.SOLVED, 500)),
        ("", "echo cost 1001", 100, (Status.UNSOLVED, 1000)),
        ("{cutoff}", "echo cost $1", 99.5, (Status.UNSOLVED, 99.5)),
        ("{cutoff}", "echo cost 99", 100, (Status.SOLVED, 99)),
        ("{cutoff}", "echo gave up", 100, (Status.UNSOLVED, 100)),
        ("{cutoff}", "echo gave up", 1000, (Status.FAILED, 0)),
        ("{cutoff}", "echo cost 5; echo s UNKNOWN", 1000, (Status.UNSOLVED, 1000)),
    ],
)
def test_steps_against_cap_and_cutoff(command, once, words, body, limit, expected):
    target = command(body, STEPS, words=words + " {params}")
    assert once(target, limit=limit)[:2] == expected
    assert target.obeys_caps == bool(words)


def test_anytime_program_may_print_its_best_at_the_cutoff(command, once):
    target = command("trap 'echo cost 8; exit 1' TERM; echo cost 9; while :; do :; done", Quality(0.1, "seconds"))
    assert once(target, limit=0.1)[:2] == (Status.SOLVED, 8)
    assert not target.obeys_caps


def test_program_that_reads_stdin_gets_nothing(command, once):
    assert once(command("echo cost $(wc -c)", STEPS))[:2] == (Status.SOLVED, 0)


def test_pickled_copy_serves_threads_without_mixing_results(command, once, closing):
    target = closing(pickle.loads(pickle.dumps(command("echo cost $1", QUALITY, words="{instance} {params}"))))
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda number: once(target, number).cost, range(30))) == list(range(30))


def test_script_without_an_interpreter_line(command, once, tmp_path):
    target = command("", STEPS)
    (tmp_path / "program").write_text("echo cost 6\n")
    assert once(target).cost == 6


def test_script_with_crlf_is_explained(command, once, tmp_path):
    target = command("")
    (tmp_path / "program").write_bytes(b"#!/bin/sh\r\nexit 0\r\n")
    with pytest.raises(InputError, match="CRLF"):
        once(target)


@pytest.mark.parametrize(
    ("template", "cost", "options", "message"),
    [
        ("sleepp {params}", TIME, {}, "Did you mean 'sleep'"),
        ("space.toml {params}", TIME, {}, "write ./space.toml"),
        ("./space.toml {params}", TIME, {}, "chmod"),
        ("true {params}", STEPS, {}, "needs --read-cost"),
        ("true {params}", STEPS, {"read_cost": "("}, "not a regular expression"),
        ("true {params}", TIME, {"read_cost": "x"}, "--cost steps"),
        ("true {params}", TIME, {"success": [256]}, "0 to 255"),
        ("true {params}", TIME, {"timeout": 0}, "above zero"),
        ("true {params}", TIME, {"memory": 2}, "2G"),
        ("true {params} {cutoff}", QUALITY, {"read_cost": "x"}, "no cutoff"),
    ],
)
def test_refused_before_any_run(space, tmp_path, template, cost, options, message):
    with pytest.raises(InputError, match=message):
        command_target(template, space, cost, workdir=tmp_path, **options)


def test_pattern_that_backtracks_without_end_is_given_up(monkeypatch):
    monkeypatch.setattr(output, "PATTERN_SECONDS", 0.02)
    stream = output.Output(r"(a+)+b", None, wants_answer=False)
    stream.feed(b"a" * 100)
    with pytest.raises(output.SlowPatternError):
        stream.finish()


@pytest.mark.parametrize("chunk", [1, 7, 64])
@pytest.mark.parametrize("batch", [16, 50, 1000])
def test_batches_do_not_change_what_is_read(monkeypatch, chunk, batch):
    monkeypatch.setattr(output, "BATCH_BYTES", batch)
    literals = [str(-number) for number in range(1, 200)]
    text = f"c {'v 5 ' * 60}\ncost\n1234\ns SATISFIABLE\nv {' '.join(literals)}\r\nv 0\nc end".encode()
    stream = output.Output(r"^cost\n(\d+)", None, wants_answer=True)
    for start in range(0, len(text), chunk):
        stream.feed(text[start : start + chunk])
    stream.finish()
    assert (stream.match, stream.claims, stream.model.decode().split()) == ("1234", {"sat"}, [*literals, "0"])


def test_portable_process_listing_agrees(monkeypatch, eventually):
    with subprocess.Popen(["sh", "-c", "sleep 600 & sleep 600 & wait"], start_new_session=True) as shell:
        try:
            eventually(lambda: len(tree.descendants(shell.pid)) == 2)
            direct = tree.descendants(shell.pid)
            monkeypatch.setattr(tree, "LISTS_CHILDREN", False)
            assert sorted(tree.descendants(shell.pid)) == sorted(direct)
        finally:
            os.killpg(shell.pid, signal.SIGKILL)
