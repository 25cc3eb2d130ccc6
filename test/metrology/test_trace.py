from rotary_axis.metrology.trace import Trace


def test_a_long_trace_stays_small_and_keeps_its_peaks():
    trace = Trace()
    for cycle in range(50_000):
        trace.add(cycle / 100, {777: 90.0, 41_234: -70.0}.get(cycle, cycle % 7))
    points = trace.points()
    assert 1000 < len(points) <= 2400
    assert {(7.77, 90.0), (412.34, -70.0)} <= set(points)
    assert points == sorted(points)
