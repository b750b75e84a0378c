"""The GIL, Ctrl-C, forks and limits."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import semichart
from semichart import Rules

EISNER = Rules.load("eisner")


def python(script, **options):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60, **options)


def test_no_answer_depends_on_the_threads(settings):
    arc = np.random.default_rng(0).normal(size=(16, 9, 9))

    def answers(_):
        trees = EISNER.infer(arc=arc)
        return trees.marginals["arc"].tolist(), trees.sample(3, seed=1).heads.tolist()

    semichart.set_threads(1)
    alone = answers(None)
    semichart.set_threads(3)
    assert semichart.get_threads() == 3
    with ThreadPoolExecutor(4) as callers:
        assert list(callers.map(answers, range(8))) == [alone] * 8


def test_other_threads_run_meanwhile_and_ctrl_c_stops_the_work():
    # The batch would take an hour, and the timer's thread can send its signal only if the GIL is free.
    done = python("""
import os, signal, threading, numpy as np, semichart
signal.signal(signal.SIGINT, signal.default_int_handler)
eisner = semichart.Rules.load("eisner")
trees = eisner.infer(arc=np.broadcast_to(0.0, (50_000, 801, 801)))
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    trees.log_z
except KeyboardInterrupt:
    print(eisner.infer(arc=np.zeros((4, 4))).count)
""")
    assert (done.stdout, done.returncode) == ("7\n", 0), done.stderr


def test_ctrl_c_stops_training(treebank):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            semichart.DependencyParser.train(
                "eisner",
                treebank / "dev.conllu",
                epochs=1_000_000,
                hash_bits=10,
                on_epoch=lambda epoch: epoch.number == 1 and os.kill(os.getpid(), signal.SIGINT),
            )
    finally:
        signal.signal(signal.SIGINT, previous)


def test_a_forked_child_starts_threads_of_its_own():
    done = python("""
import multiprocessing, numpy as np, semichart
def count(words):
    return semichart.Rules.load("eisner").infer(arc=np.zeros((words + 1, words + 1))).count
count(1)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(count, [2, 3, 4]))
""")
    assert done.stdout == "[2, 7, 30]\n", done.stderr


def test_a_callback_may_call_back_in(settings):
    semichart.set_threads(1)
    assert EISNER.verify(max_length=2, only=lambda heads: EISNER.infer(arc=np.zeros((3, 3))).count == 2)


@pytest.mark.parametrize("name", ["eisner", "mst"])
def test_a_limit_is_an_exception_that_says_how_to_raise_it(settings, name):
    trees = Rules.load(name).infer(arc=np.zeros((2, 401, 401)), lengths=[3, 400])
    semichart.set_limits(max_memory=1 << 20)
    with pytest.raises(semichart.LimitError, match=r"sentence 1 .*set_limits\(max_memory"):
        _ = trees.best
    semichart.set_limits(max_memory=1 << 30)
    assert trees.best.score.tolist() == [0, 0]


def test_only_numpy_is_imported():
    done = python("""
import sys, semichart
semichart.Rules.load("eisner").infer(arc=[[0, 1], [0, 0]]).best.heads
print([name for name in ("torch", "jax", "nltk", "pyspark", "pyarrow") if name in sys.modules])
""")
    assert done.stdout == "[]\n", done.stderr


def test_ctrl_c_stops_one_long_spanning_tree():
    done = python("""
import os, signal, threading, time, numpy as np, semichart
signal.signal(signal.SIGINT, signal.default_int_handler)
trees = semichart.Rules.load("mst").infer(arc=np.broadcast_to(0.0, (4001, 4001)))
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    trees.marginals
except KeyboardInterrupt:
    print(time.process_time() < 5)
""")
    assert done.stdout == "True\n", done.stderr


def test_a_child_forked_during_another_thread_s_work_shares_no_lock_with_it():
    done = python("""
import os, signal, threading, time, numpy as np, semichart
eisner, grammar = semichart.Rules.load("eisner"), semichart.Grammar.from_text("S -> 'x' | S S")
early, natives = eisner.infer(arc=np.zeros((4, 4))), (eisner._schema.rules, grammar._native)
busy = eisner.infer(arc=np.broadcast_to(0.0, (50_000, 801, 801)))
threading.Thread(target=lambda: busy.log_z, daemon=True).start()
time.sleep(0.3)
if os.fork() == 0:
    signal.alarm(20)
    print(eisner._schema.rules is natives[0], grammar._native is natives[1], end=" ")
    print(early.count, grammar.count(["x"] * 3), flush=True)
else:
    os.wait()
os._exit(0)
""")
    assert done.stdout == "False False 7 2\n", done.stderr
