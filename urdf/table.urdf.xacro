<?xml version="1.0"?>
<!-- One table, alone in the world. -->
<robot name="rotary_table" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="joint" default="table_joint"/>
  <xacro:arg name="prefix" default=""/>
  <xacro:arg name="namespace" default=""/>
  <xacro:arg name="hardware" default="driver"/>
  <xacro:arg name="controllers" default=""/>
  <xacro:include filename="rotary_table.xacro"/>

  <link name="world"/>
  <xacro:rotary_table figures="${xacro.load_yaml(xacro.arg('figures'))}" parent="world" joint="$(arg joint)"
                      prefix="$(arg prefix)" namespace="$(arg namespace)" hardware="$(arg hardware)"
                      controllers="$(arg controllers)">
    <origin xyz="0 0 0"/>
  </xacro:rotary_table>
</robot>
