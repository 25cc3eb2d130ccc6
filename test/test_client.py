import threading

import pytest

from rotary_axis.action import Work
from rotary_axis.client import Station


@pytest.mark.filterwarnings("ignore:coroutine")
def test_a_station_whose_function_is_async_fails_its_job(graph_of):
    graph, started = graph_of(), threading.Event()

    async def work(job):
        started.set()

    Station(graph.node, "test/work", work)
    result = graph.finish(graph.send(Work, "test/work")).result
    assert (result.code, started.is_set()) == (Work.Result.FAILED, False)
    assert "must not be async" in result.message
