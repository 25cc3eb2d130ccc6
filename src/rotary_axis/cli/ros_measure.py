"""Runs a positioning test through the driver node.

The command claims the axis itself, since it holds the keyboard and the file. If it is killed, the claim
lapses and the table stops.
"""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import replace

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from rotary_axis import msg, srv
from rotary_axis.axis.commands import Outcome, Result
from rotary_axis.axis.status import Reading
from rotary_axis.cli.choices import Table
from rotary_axis.cli.node_processes import ATTACH_TIMEOUT_S, START_TIMEOUT_S, table_nodes
from rotary_axis.cli.progress import RunProgress
from rotary_axis.nodes import convert
from rotary_axis.nodes.process import STATE_QOS, destroy
from rotary_axis.nodes.remote_axis import RemoteAxis
from rotary_axis.nodes.topic_instrument import TopicInstrument
from rotary_axis.program.report import RunSummary
from rotary_axis.program.sequencer import AbortError, AxisClient

_INSTRUMENT_DISCOVERY_S = 3.0

Test = Callable[[AxisClient, Callable[[], Reading | None] | None], RunSummary]


def measure_through_nodes(
    table: Table,
    source: str | None,
    topic: str | None,
    test: Test,
    progress: RunProgress,
    cancelled: Callable[[], bool],
) -> RunSummary:
    with table_nodes(table, progress.say, cancelled, planner=False) as (namespace, nodes):
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        node = Node(f"command_{secrets.token_hex(4)}", namespace=namespace, start_parameter_services=False)
        executor, finished = SingleThreadedExecutor(), threading.Event()
        executor.add_node(node)
        digests: set[str] = set()

        def ended() -> bool:
            return cancelled() or bool(nodes and nodes.failure())

        def spin_until(condition: Callable[[], bool], timeout_s: float) -> bool:
            deadline = time.monotonic() + timeout_s
            while not condition() and time.monotonic() < deadline:
                if ended():
                    raise AbortError(Result(Outcome.STOPPED, "cancelled"))
                executor.spin_once(timeout_sec=0.02)
            return condition()

        def on_state(state: msg.AxisState) -> None:
            digests.add(state.machine_digest)
            progress.show_status(convert.status_from_message(state))

        def serve() -> None:
            while not finished.is_set():
                executor.spin_once(timeout_sec=0.05)

        callbacks = threading.Thread(target=serve, name="callbacks")
        try:
            node.create_subscription(msg.AxisState, "axis_state", on_state, STATE_QOS)
            if not spin_until(lambda: bool(digests), START_TIMEOUT_S if nodes else ATTACH_TIMEOUT_S):
                raise table.missing("driver", namespace)
            table.check_driver(min(digests), namespace)
            by_service = source in ("simulation", "instrument") and not topic
            if source is None:
                probe = node.create_client(srv.ReadAngle, "read_angle")
                by_service = spin_until(probe.service_is_ready, _INSTRUMENT_DISCOVERY_S)
            axis = RemoteAxis(node, table.machine, by_service, ended)
            instrument = axis.read_instrument if by_service else None
            if topic:
                instrument = TopicInstrument(node, topic, axis).read
            callbacks.start()
            summary = test(axis, instrument)
        except AbortError as abort:
            summary = RunSummary(abort.result.outcome, abort.result.message)
        finally:
            finished.set()
            if callbacks.is_alive():
                callbacks.join()
            executor.shutdown()
            destroy(node)
            rclpy.shutdown()
        # A node's death explains whatever the test reported after it.
        failure = nodes.failure() if nodes and summary.outcome is not Outcome.DONE else None
        return replace(summary, outcome=Outcome.FAULT, message=failure) if failure else summary
