# Builds with colcon on a ROS 2 Jazzy from apt, and runs the launch tests, which `make test` must skip.
# This workflow has not run yet.
name: jazzy

on: [push, pull_request]

permissions:
  contents: read

jobs:
  launch-tests:
    runs-on: ubuntu-24.04
    container: ros:jazzy-ros-base
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/rotary_axis
      - name: Install the dependencies
        run: |
          apt-get update
          apt-get install -y python3-pip python3-hypothesis python3-pytest-timeout
          apt-get install -y ros-jazzy-ros-gz-sim ros-jazzy-ros-gz-bridge ros-jazzy-gz-ros2-control
          rosdep update --rosdistro jazzy
          rosdep install --from-paths src --ignore-src --rosdistro jazzy -y
          pip install --break-system-packages 'ruckig>=0.19.4,<0.20' 'canopen>=2.4,<3' 'durand>=0.5,<0.6'
      - name: Build
        run: |
          source /opt/ros/jazzy/setup.bash
          colcon build
      - name: Run the launch tests
        run: |
          source install/setup.bash
          # Without these the tests would skip, and pass.
          python3 -c 'import controller_manager, launch_pytest'
          cd src/rotary_axis
          python3 -m pytest test/launch_files
