"""The table in Gazebo Classic, moved by gazebo_ros2_control. There is no driver node."""

from launch import LaunchDescription

from rotary_axis.bringup.launching import describe
from rotary_axis.bringup.layouts import GAZEBO_ROS


def generate_launch_description() -> LaunchDescription:
    return describe(GAZEBO_ROS)
