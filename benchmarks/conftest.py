import pytest


@pytest.fixture
def timed(benchmark):
    """Time a call under a name. `per` turns seconds into the cost that is compared."""

    def run(name, call, per=1.0, rounds=9, warm=True):
        result = benchmark.pedantic(call, rounds=rounds, warmup_rounds=int(warm))
        benchmark.extra_info.update(name=name, per=per(result) if callable(per) else per)
        return result

    return run
