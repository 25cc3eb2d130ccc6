"""The driver and the planner, on a real or a simulated table. --show-args lists the choices."""

from launch import LaunchDescription

from rotary_axis.bringup.launching import describe
from rotary_axis.bringup.layouts import BRINGUP


def generate_launch_description() -> LaunchDescription:
    return describe(BRINGUP)
