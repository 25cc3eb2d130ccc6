"""The table in Gazebo Harmonic, moved by gz_ros2_control. There is no driver node."""

from launch import LaunchDescription

from rotary_axis.bringup.launching import describe
from rotary_axis.bringup.layouts import ROS_GZ


def generate_launch_description() -> LaunchDescription:
    return describe(ROS_GZ)
