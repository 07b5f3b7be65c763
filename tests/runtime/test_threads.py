"""Work that is handed to threads."""

import threading

import pytest

from mccp.runtime.threads import Executor


def test_results_keep_their_order():
    with Executor(2) as executor:
        assert list(executor.map(pow, [2, 3, 4], [3, 2, 1])) == [8, 9, 4]


def test_waiting_work_is_dropped_after_an_error():
    begun, released = [], threading.Event()

    def work(number):
        begun.append(number)
        if number == 0:
            raise ValueError
        released.wait(60)

    with Executor(1) as executor:
        with pytest.raises(ValueError):
            list(executor.map(work, range(10)))
        released.set()
    assert begun in ([0], [0, 1])


def test_a_pause_stops_the_clock_of_our_workers_and_not_that_of_another_solve():
    from concurrent.futures import ThreadPoolExecutor

    from mccp.runtime import clock
    from mccp.runtime.threads import Threads

    with clock.current_clock().paused(), ThreadPoolExecutor(1) as other:
        assert set(Threads(2).map(lambda _: clock.now(), range(9))) == {clock.now()}
        assert len({other.submit(clock.now).result() for _ in range(9)}) > 1
