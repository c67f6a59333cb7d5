import timeit

import pytest

WINDOW = 1.0  # seconds. A shared host has slow spells, and a short case's rounds must not all fall in one


@pytest.fixture
def timed(benchmark):
    """Time a call under a name. `per` turns seconds into the cost that is compared."""

    def run(name, call, per=1.0, rounds=9, warm=True):
        if warm:
            rounds = max(rounds, int(WINDOW / min(timeit.repeat(call, number=1, repeat=2))))
        result = benchmark.pedantic(call, rounds=rounds)
        benchmark.extra_info.update(name=name, per=per(result) if callable(per) else per)
        return result

    return run
