<?xml version="1.0"?>
<package format="3">
  <name>rotary_axis</name>
  <version>0.1.0</version>
  <description>Controls a geared rotary table: exact indexing, homing, clamping and measured accuracy.</description>
  <maintainer email="maintainers@users.noreply.rotaryaxis.example">rotary_axis maintainers</maintainer>
  <license>MIT</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>

  <depend>action_msgs</depend>
  <depend>builtin_interfaces</depend>
  <depend>service_msgs</depend>
  <depend>unique_identifier_msgs</depend>

  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-rich</exec_depend>
  <exec_depend>python3-serial</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosidl_default_runtime</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <!-- Python's ruckig has no rosdep key: pip install ruckig -->

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
