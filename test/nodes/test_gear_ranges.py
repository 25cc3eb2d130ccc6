"""Shifting through the planner and the driver as real processes."""

import math

import pytest

from rotary_axis import srv
from rotary_axis.action import Move, RunProgram
from rotary_axis.msg import Outcome

CHOICES = {"high": [], "low": {"kind": "spur", "driver": 30, "driven": 60}}


def test_a_service_and_a_program_shift_and_the_state_says_which_range(graph_of):
    gears = [{"kind": "worm", "driver": 1, "driven": 18}, {"shift": CHOICES}]
    homing = {"velocity": 40, "latch_velocity": 5}
    graph = graph_of(gears=gears, ranges={}, homing=homing, simulation={"start": -10})
    graph.start_all()
    refusal = graph.finish(graph.send(Move, "move", kind=Move.Goal.BY, angle=0.1)).result.outcome
    assert "no gear range is confirmed" in refusal.message
    assert graph.call(srv.SetRange, "set_range", name="high").outcome.code == Outcome.DONE
    assert graph.state().range == "high"
    steps = b"steps: [{range: low}, home, {move_to: 10}]"
    result = graph.finish(graph.send(RunProgram, "run_program", program="p.yaml", contents=steps)).result
    state = graph.state()
    assert (result.outcome.code, state.range, state.counts) == (Outcome.DONE, "low", 2000)
    assert math.degrees(state.position) == pytest.approx(10)
