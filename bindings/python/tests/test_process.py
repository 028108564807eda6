import ctypes
import gc
import multiprocessing
import os
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from samples import decaying, distance, linux_only, run_python, unix_only

import tsketch

A = decaying((300, 280, 8))


class Stop(BaseException):
    pass


def stop(_):
    raise Stop


def test_progress_runs_from_0_to_1_on_the_callers_thread():
    seen = []
    tsketch.approximate(A, 20, progress=lambda done: seen.append((done, threading.get_ident())))
    fractions, threads = zip(*seen, strict=True)
    assert (fractions[0], fractions[-1], list(fractions)) == (0, 1, sorted(fractions))
    assert set(threads) == {threading.get_ident()}


def test_the_bar_goes_to_stderr_and_ends_its_line(capsys):
    tsketch.approximate(A, 5, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert err.endswith(f"\rtsketch [{'#' * 30}] 100%\n")


@pytest.mark.parametrize("error", [Stop(), KeyboardInterrupt(), StopIteration(), GeneratorExit()], ids=repr)
@pytest.mark.parametrize("block_bytes", [None, 1 << 20])
def test_the_exception_of_a_callback_comes_through_as_it_is(error, block_bytes, capfd):
    def callback(done):
        if done == 1:
            raise error

    with pytest.raises(type(error)) as caught:
        tsketch.approximate(A, 5, progress=callback, block_bytes=block_bytes)
    assert caught.value is error
    assert capfd.readouterr() == ("", "")


def test_returning_false_cancels():
    with pytest.raises(tsketch.Cancelled):
        tsketch.svd(A, progress=lambda done: False)


def test_a_callback_may_call_the_library():
    ranks = []
    tsketch.approximate(A, 5, progress=lambda _: ranks.append(tsketch.tubal_rank(np.eye(3))))
    assert set(ranks) == {3}


def test_a_callback_that_raises_does_not_keep_the_input_alive():
    a = A.copy()
    alive = weakref.ref(a)
    gc.disable()
    try:
        with pytest.raises(Stop):
            tsketch.approximate(a, 5, progress=stop)
        del a
        assert alive() is None
    finally:
        gc.enable()


def heap_bytes():
    class Counters(ctypes.Structure):
        _fields_ = (("fields", ctypes.c_size_t * 10),)

    mallinfo2 = ctypes.CDLL(None).mallinfo2
    mallinfo2.restype = Counters
    gc.collect()
    counters = mallinfo2().fields
    mapped, in_use = counters[4], counters[7]
    return mapped + in_use


@linux_only
def test_results_failures_and_raising_callbacks_leak_nothing():
    a = A[:30, :30]

    def use(times):
        for _ in range(times):
            tsketch.approximate(a, 5).to_bytes()
            tsketch.Sketch(a.shape, 5).add(a)
            tsketch.Passes(a.shape, 5).add(a)
            with pytest.raises(Stop):
                tsketch.approximate(a, 5, progress=lambda done: done == 0 or stop(done))
            with pytest.raises(ValueError):
                tsketch.approximate(a, 5, method="misspelt")

    use(20)
    before = heap_bytes()
    use(300)
    # The least that could leak, the options, is about 200 bytes a round.
    assert heap_bytes() - before < 300 * 100


def test_a_small_call_installs_no_callback(monkeypatch):
    monkeypatch.setattr("tsketch._options.watch", lambda *_: stop(0))
    assert tsketch.approximate(A[:64, :64], 5).max_rank == 5
    with pytest.raises(Stop):
        tsketch.approximate(A, 5)


@pytest.mark.parametrize("extra", ["", "progress=lambda done: None", "block_bytes=1 << 20"])
def test_ctrl_c_stops_a_call_that_would_outlast_the_test(extra):
    code = f"""
        import signal, threading, numpy as np, tsketch
        signal.signal(signal.SIGINT, signal.default_int_handler)
        a = np.random.default_rng(0).integers(0, 256, (2000, 2000, 4), np.uint8)
        for _ in range(2):
            try:
                threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
                tsketch.approximate(a, 600, power_iters=1000, threads=1, {extra})
            except KeyboardInterrupt:
                print(tsketch.approximate(a[:20, :20], 9).max_rank, end=" ")
    """
    assert run_python(code) == "9 9"


def test_200_threads_get_right_results_and_print_nothing(capfd):
    a, barrier = A[:120, :100], threading.Barrier(200)
    expected = [tsketch.approximate(a, 4 + i) for i in range(4)]

    def work(i):
        barrier.wait()
        with pytest.raises(ValueError, match=f"rank is -{i + 1},"):
            tsketch.approximate(a, -i - 1)
        return tsketch.approximate(a, 4 + i % 4)

    with ThreadPoolExecutor(200) as pool:
        found = list(pool.map(work, range(200), timeout=120))
    assert max(distance(f, expected[i % 4]) for i, f in enumerate(found)) < 1e-9
    assert capfd.readouterr() == ("", "")


def test_other_threads_run_while_the_library_works():
    # With so long a switch interval the main thread runs again only if the call lets go of the GIL.
    code = """
        import os, sys, threading, numpy as np, tsketch
        a = np.random.default_rng(0).integers(0, 256, (2000, 2000, 4), np.uint8)
        sys.setswitchinterval(1000)
        call = lambda: tsketch.approximate(a, 600, power_iters=1000, threads=1)
        thread = threading.Thread(target=call, daemon=True)
        thread.start()
        thread.join(0.2)
        print(thread.is_alive(), flush=True)
        os._exit(0)
    """
    assert run_python(code) == "True"


@unix_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_children_forked_during_calls_work_and_send_results_back():
    expected, finished = tsketch.approximate(A, 20), threading.Event()

    def keep_busy():
        while not finished.is_set():
            tsketch.approximate(A, 20)

    with ThreadPoolExecutor(1) as threads:
        busy = threads.submit(keep_busy)
        try:
            with multiprocessing.get_context("fork").Pool(2) as pool:
                found = pool.starmap_async(tsketch.approximate, [(A, 20)] * 4).get(120)
        finally:
            finished.set()
        busy.result()
    assert max(distance(f, expected) for f in found) < 1e-9


@unix_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_does_not_wait_for_a_thread_of_its_parent():
    sketch, inside, forked = tsketch.Sketch(A.shape, 2), threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as threads:
        threads.submit(sketch.finalize, progress=lambda _: inside.set() or forked.wait())
        inside.wait()
        child = multiprocessing.get_context("fork").Process(target=sketch.finalize, daemon=True)
        child.start()
        forked.set()
    child.join(60)
    assert child.exitcode == 0


@unix_only
def test_no_interrupt_is_lost_wherever_in_a_call_it_lands():
    code = """
        import random, signal, numpy as np, tsketch
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        a, caught = np.eye(8), 0
        tsketch.approximate(a, 2)
        random.seed(0)
        for _ in range(500):
            try:
                signal.setitimer(signal.ITIMER_REAL, random.uniform(1e-5, 3e-4))
                for _ in range(10_000):
                    tsketch.approximate(a, 2, progress=lambda done: None)
            except KeyboardInterrupt:
                caught += 1
        print(caught)
    """
    assert run_python(code) == "500"


@pytest.mark.parametrize(
    ("own", "openmp", "asked", "expected"),
    [
        ("1", "2", None, 1),
        ("2", "1", None, 2),
        ("", "1,2", None, 1),
        ("none", "1", None, 1),
        ("1", "1", 2, 2),
    ],
)
def test_the_environment_sets_the_default_number_of_threads(own, openmp, asked, expected, monkeypatch):
    monkeypatch.setenv("TSKETCH_NUM_THREADS", "2")
    if sys.platform != "linux" or tsketch.blas_info().threads < 2:
        pytest.skip("needs two cores, and Linux's list of threads")
    monkeypatch.setenv("TSKETCH_NUM_THREADS", own)
    monkeypatch.setenv("OMP_NUM_THREADS", openmp)
    counts = []

    def count(fraction):
        counts.append(len(os.listdir("/proc/self/task")))
        return fraction == 0

    with pytest.raises(tsketch.Cancelled):
        tsketch.approximate(np.ones((600, 600, 2)), 200, power_iters=1000, threads=asked, progress=count)
    assert counts[-1] - counts[0] == expected
