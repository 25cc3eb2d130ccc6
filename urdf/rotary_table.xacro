<?xml version="1.0"?>
<!--
  The macro rotary_table. docs/urdf.md tells how to put it into a cell.

  Every figure of the machine comes from `figures`. The shapes of the base, housing, gear and motor
  only give the look, and are scaled to the platter's radius.
-->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">

  <!-- Calls a macro for each n in [first, last). It splits in halves, to keep the recursion shallow. -->
  <xacro:macro name="rotary_table_each" params="call first last">
    <xacro:if value="${last - first == 1}"><xacro:call macro="${call}" n="${first}"/></xacro:if>
    <xacro:if value="${last - first > 1}">
      <xacro:rotary_table_each call="${call}" first="${first}" last="${(first + last) // 2}"/>
      <xacro:rotary_table_each call="${call}" first="${(first + last) // 2}" last="${last}"/>
    </xacro:if>
  </xacro:macro>

  <xacro:macro name="rotary_table_shape" params="colour x:=0 y:=0 z:=0 roll:=0 yaw:=0 solid:=false *shape">
    <visual>
      <origin xyz="${x} ${y} ${z}" rpy="${roll} 0 ${yaw}"/>
      <geometry><xacro:insert_block name="shape"/></geometry>
      <material name="${prefix}${colour}"/>
    </visual>
    <xacro:if value="${solid}">
      <collision>
        <origin xyz="${x} ${y} ${z}" rpy="${roll} 0 ${yaw}"/>
        <geometry><xacro:insert_block name="shape"/></geometry>
      </collision>
    </xacro:if>
  </xacro:macro>

  <!-- A body that is flat about its z axis, with `inertia` about that axis. -->
  <xacro:macro name="rotary_table_mass" params="mass inertia z:=0">
    <inertial>
      <origin xyz="0 0 ${z}"/>
      <mass value="${mass}"/>
      <inertia ixx="${0.51 * inertia}" iyy="${0.51 * inertia}" izz="${inertia}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </xacro:macro>

  <xacro:macro name="rotary_table_fixed" params="link on x:=0 y:=0 z:=0 yaw:=0">
    <joint name="${prefix}${link}_mount" type="fixed">
      <parent link="${prefix}${on}"/>
      <child link="${prefix}${link}"/>
      <origin xyz="${x} ${y} ${z}" rpy="0 0 ${yaw}"/>
    </joint>
  </xacro:macro>

  <!-- Gazebo Classic does not read a URDF's own colours. -->
  <xacro:macro name="rotary_table_paint" params="link material">
    <gazebo reference="${prefix}${link}"><material>Gazebo/${material}</material></gazebo>
  </xacro:macro>

  <xacro:macro name="rotary_table_tooth" params="n">
    <xacro:property name="angle" value="${2 * pi * n / 48}"/>
    <xacro:rotary_table_shape colour="brass" x="${0.9 * r * cos(angle)}" y="${0.9 * r * sin(angle)}" yaw="${angle}">
      <box size="${0.12 * r} ${0.06 * r} ${0.16 * r}"/>
    </xacro:rotary_table_shape>
  </xacro:macro>

  <xacro:macro name="rotary_table_pinion_teeth" params="n">
    <xacro:rotary_table_shape colour="steel" yaw="${pi * n / 6}">
      <box size="${0.52 * r} ${0.05 * r} ${0.2 * r}"/>
    </xacro:rotary_table_shape>
  </xacro:macro>

  <xacro:macro name="rotary_table_thread" params="n">
    <xacro:rotary_table_shape colour="steel" y="${0.12 * r * (n - 3)}" roll="${pi / 2}" yaw="0.1">
      <cylinder radius="${0.26 * r}" length="${0.05 * r}"/>
    </xacro:rotary_table_shape>
  </xacro:macro>

  <xacro:macro name="rotary_table_slot" params="n">
    <xacro:rotary_table_shape colour="black" yaw="${pi * n / 3 + pi / 6}">
      <box size="${1.98 * r} ${0.05 * r} 0.001"/>
    </xacro:rotary_table_shape>
  </xacro:macro>

  <!-- The station stands still. The nest rides on the platter, and faces +x when the table is at the station. -->
  <xacro:macro name="rotary_table_station" params="n">
    <xacro:property name="angle" value="${figures['stations'][n]['angle']}"/>
    <xacro:property name="station" value="station_${figures['stations'][n]['name']}"/>
    <xacro:property name="reach" value="${figures['nest_radius']}"/>
    <link name="${prefix}${station}"/>
    <xacro:rotary_table_fixed link="${station}" on="base" yaw="${angle}"
                              x="${reach * cos(angle)}" y="${reach * sin(angle)}" z="${gear_z + rise}"/>
    <link name="${prefix}nest_${n + 1}">
      <xacro:if value="${figures['nest_mass'] > 0}">
        <xacro:rotary_table_shape colour="orange" z="${0.17 * r}" solid="true">
          <box size="${0.34 * r} ${0.34 * r} ${0.34 * r}"/>
        </xacro:rotary_table_shape>
        <xacro:rotary_table_shape colour="orange" x="${-0.25 * reach}" z="${0.03 * r}">
          <box size="${0.5 * reach} ${0.16 * r} ${0.06 * r}"/>
        </xacro:rotary_table_shape>
      </xacro:if>
    </link>
    <xacro:rotary_table_fixed link="nest_${n + 1}" on="platter" yaw="${-angle}"
                              x="${reach * cos(angle)}" y="${-reach * sin(angle)}"/>
    <xacro:rotary_table_paint link="nest_${n + 1}" material="Orange"/>
  </xacro:macro>

  <xacro:macro name="rotary_table"
               params="figures parent prefix:='' joint:=table_joint namespace:='' hardware:=driver controllers:='' *origin">
    <xacro:property name="r" value="${figures['radius']}"/>
    <xacro:property name="gear_z" value="${1.1 * r}"/>
    <xacro:property name="rise" value="${0.6 * r}"/>
    <xacro:property name="topics" value="${('/' + namespace.strip('/')).rstrip('/')}"/>
    <xacro:property name="in_gazebo" value="${hardware in ('gazebo_ros', 'ros_gz')}"/>
    <xacro:unless value="${in_gazebo or hardware in ('driver', 'none')}">
      ${xacro.fatal('hardware must be driver, gazebo_ros, ros_gz or none')}
    </xacro:unless>

    <material name="${prefix}blue"><color rgba="0.15 0.3 0.55 1"/></material>
    <material name="${prefix}steel"><color rgba="0.7 0.7 0.72 1"/></material>
    <material name="${prefix}brass"><color rgba="0.8 0.62 0.2 1"/></material>
    <material name="${prefix}black"><color rgba="0.1 0.1 0.1 1"/></material>
    <material name="${prefix}orange"><color rgba="0.95 0.5 0.1 1"/></material>

    <xacro:property name="tilt" value="${figures.get('tilt', 0)}"/>
    <joint name="${prefix}base_mount" type="fixed">
      <parent link="${parent}"/>
      <child link="${prefix}${'cradle' if tilt else 'base'}"/>
      <xacro:insert_block name="origin"/>
    </joint>
    <!-- The base swings about y, between two cheeks, on trunnions at the height of its gear. -->
    <xacro:if value="${tilt != 0}">
      <xacro:property name="pivot_z" value="${2.2 * r}"/>
      <link name="${prefix}cradle">
        <xacro:property name="cradle_mass" value="${7200 * 2 * 1.6 * 0.2 * 2.5 * r ** 3}"/>
        <xacro:rotary_table_mass mass="${cradle_mass}" inertia="${2 * cradle_mass * r ** 2}" z="${1.25 * r}"/>
        <xacro:rotary_table_shape colour="blue" y="${1.5 * r}" z="${1.25 * r}" solid="true">
          <box size="${1.6 * r} ${0.2 * r} ${2.5 * r}"/>
        </xacro:rotary_table_shape>
        <xacro:rotary_table_shape colour="blue" y="${-1.5 * r}" z="${1.25 * r}" solid="true">
          <box size="${1.6 * r} ${0.2 * r} ${2.5 * r}"/>
        </xacro:rotary_table_shape>
      </link>
      <xacro:rotary_table_paint link="cradle" material="DarkGrey"/>
      <joint name="${prefix}tilt" type="fixed">
        <parent link="${prefix}cradle"/>
        <child link="${prefix}base"/>
        <origin xyz="${-gear_z * sin(tilt)} 0 ${pivot_z - gear_z * cos(tilt)}" rpy="0 ${tilt} 0"/>
      </joint>
    </xacro:if>
    <link name="${prefix}base">
      <xacro:property name="base_mass" value="${7200 * 2.9 * 2.2 * 0.1 * r ** 3}"/>
      <xacro:rotary_table_mass mass="${base_mass}" inertia="${1.1 * base_mass * r ** 2}" z="${0.05 * r}"/>
      <xacro:rotary_table_shape colour="blue" x="${0.3 * r}" z="${0.05 * r}" solid="true">
        <box size="${2.9 * r} ${2.2 * r} ${0.1 * r}"/>
      </xacro:rotary_table_shape>
    </link>
    <xacro:rotary_table_paint link="base" material="DarkGrey"/>

    <link name="${prefix}housing">
      <xacro:property name="housing_mass" value="${3600 * pi * 0.65 ** 2 * 0.9 * r ** 3}"/>
      <xacro:rotary_table_mass mass="${housing_mass}" inertia="${0.3 * housing_mass * r ** 2}"/>
      <xacro:rotary_table_shape colour="blue" solid="true">
        <cylinder radius="${0.65 * r}" length="${0.9 * r}"/>
      </xacro:rotary_table_shape>
      <xacro:rotary_table_shape colour="blue" z="${-0.39 * r}">
        <cylinder radius="${0.78 * r}" length="${0.12 * r}"/>
      </xacro:rotary_table_shape>
    </link>
    <xacro:rotary_table_fixed link="housing" on="base" z="${0.55 * r}"/>
    <xacro:rotary_table_paint link="housing" material="SkyBlue"/>

    <link name="${prefix}motor">
      <xacro:rotary_table_mass mass="${figures['motor_mass']}" inertia="${0.06 * figures['motor_mass'] * r ** 2}"/>
      <xacro:if value="${figures['worm']}">
        <xacro:rotary_table_shape colour="black" y="${-0.95 * r}" solid="true">
          <box size="${0.55 * r} ${0.8 * r} ${0.55 * r}"/>
        </xacro:rotary_table_shape>
        <xacro:rotary_table_shape colour="black" y="${-0.7 * r}" z="${-0.6 * r}">
          <box size="${0.55 * r} ${0.2 * r} ${0.8 * r}"/>
        </xacro:rotary_table_shape>
      </xacro:if>
      <xacro:unless value="${figures['worm']}">
        <xacro:rotary_table_shape colour="black" z="${-0.6 * r}" solid="true">
          <box size="${0.6 * r} ${0.6 * r} ${0.8 * r}"/>
        </xacro:rotary_table_shape>
      </xacro:unless>
    </link>
    <xacro:rotary_table_fixed link="motor" on="base" x="${1.13 * r}" z="${gear_z}"/>
    <xacro:rotary_table_paint link="motor" material="FlatBlack"/>

    <link name="${prefix}pinion">
      <xacro:if value="${figures['worm']}">
        <xacro:rotary_table_shape colour="steel" roll="${pi / 2}">
          <cylinder radius="${0.16 * r}" length="${1.1 * r}"/>
        </xacro:rotary_table_shape>
        <xacro:rotary_table_each call="rotary_table_thread" first="0" last="7"/>
      </xacro:if>
      <xacro:unless value="${figures['worm']}">
        <xacro:rotary_table_shape colour="steel"><cylinder radius="${0.17 * r}" length="${0.21 * r}"/></xacro:rotary_table_shape>
        <xacro:rotary_table_shape colour="steel"><cylinder radius="${0.06 * r}" length="${0.4 * r}"/></xacro:rotary_table_shape>
        <xacro:rotary_table_each call="rotary_table_pinion_teeth" first="0" last="6"/>
      </xacro:unless>
    </link>
    <xacro:rotary_table_fixed link="pinion" on="motor"/>
    <xacro:rotary_table_paint link="pinion" material="Grey"/>

    <!-- Revolute, never continuous: on a continuous joint the controllers wrap, and step by a whole turn. -->
    <joint name="${joint}" type="revolute">
      <parent link="${prefix}base"/>
      <child link="${prefix}gear"/>
      <origin xyz="0 0 ${gear_z}"/>
      <axis xyz="0 0 1"/>
      <limit lower="${figures['lower']}" upper="${figures['upper']}"
             velocity="${figures['velocity']}" effort="${figures['effort']}"/>
    </joint>
    <!-- Its inertia is the rotor's, as the table feels it. -->
    <link name="${prefix}gear">
      <xacro:rotary_table_mass mass="${figures['mass'] / 10}" inertia="${figures['rotor_inertia']}"/>
      <xacro:rotary_table_shape colour="brass"><cylinder radius="${0.86 * r}" length="${0.16 * r}"/></xacro:rotary_table_shape>
      <xacro:rotary_table_shape colour="brass" z="${0.2 * r}">
        <cylinder radius="${0.3 * r}" length="${0.6 * r}"/>
      </xacro:rotary_table_shape>
      <xacro:rotary_table_each call="rotary_table_tooth" first="0" last="48"/>
    </link>
    <xacro:rotary_table_paint link="gear" material="Gold"/>

    <joint name="${joint}_backlash" type="revolute">
      <parent link="${prefix}gear"/>
      <child link="${prefix}platter"/>
      <origin xyz="0 0 ${rise}"/>
      <axis xyz="0 0 1"/>
      <limit lower="0" upper="${figures['backlash']}" velocity="${figures['velocity']}" effort="${figures['effort']}"/>
      <!-- The driver reports the table's own angle, so robot_state_publisher holds this joint at zero. -->
      <xacro:unless value="${in_gazebo}"><mimic joint="${joint}" multiplier="0" offset="0"/></xacro:unless>
    </joint>
    <!-- Its origin is the centre of the face. It carries the mass and inertia of the nests too. -->
    <link name="${prefix}platter">
      <xacro:rotary_table_mass mass="${figures['mass']}" inertia="${figures['inertia']}"/>
      <xacro:rotary_table_shape colour="steel" z="${-0.06 * r}" solid="true">
        <cylinder radius="${r}" length="${0.12 * r}"/>
      </xacro:rotary_table_shape>
    </link>
    <xacro:rotary_table_paint link="platter" material="Grey"/>
    <link name="${prefix}slots"><xacro:rotary_table_each call="rotary_table_slot" first="0" last="3"/></link>
    <xacro:rotary_table_fixed link="slots" on="platter"/>
    <xacro:rotary_table_paint link="slots" material="FlatBlack"/>

    <xacro:rotary_table_each call="rotary_table_station" first="0" last="${len(figures['stations'])}"/>

    <xacro:unless value="${hardware == 'none'}">
      <ros2_control name="${prefix}rotary_table" type="system">
        <hardware>
          <xacro:if value="${hardware == 'driver'}">
            <plugin>joint_state_topic_hardware_interface/JointStateTopicSystem</plugin>
            <param name="joint_commands_topic">${topics}/joint_commands</param>
            <param name="joint_states_topic">${topics}/drive/joint_states</param>
            <!-- By default, steps of an arcsecond or two are never sent. -->
            <param name="trigger_joint_command_threshold">-1</param>
          </xacro:if>
          <xacro:if value="${hardware == 'gazebo_ros'}"><plugin>gazebo_ros2_control/GazeboSystem</plugin></xacro:if>
          <xacro:if value="${hardware == 'ros_gz'}"><plugin>gz_ros2_control/GazeboSimSystem</plugin></xacro:if>
        </hardware>
        <!-- No initial_value: a controller that started before the first state would drive the table to it. -->
        <joint name="${joint}">
          <command_interface name="position"/>
          <xacro:unless value="${in_gazebo}"><command_interface name="velocity"/></xacro:unless>
          <state_interface name="position"/>
          <state_interface name="velocity"/>
        </joint>
        <xacro:if value="${in_gazebo}">
          <joint name="${joint}_backlash">
            <state_interface name="position"/>
            <state_interface name="velocity"/>
          </joint>
        </xacro:if>
      </ros2_control>
    </xacro:unless>

    <xacro:if value="${in_gazebo and controllers != ''}">
      <xacro:property name="classic" value="${hardware == 'gazebo_ros'}"/>
      <gazebo>
        <plugin filename="${'libgazebo_ros2_control.so' if classic else 'gz_ros2_control-system'}"
                name="${'gazebo_ros2_control' if classic else 'gz_ros2_control::GazeboSimROS2ControlPlugin'}">
          <parameters>${controllers}</parameters>
          <ros><namespace>${topics or '/'}</namespace></ros>
        </plugin>
      </gazebo>
    </xacro:if>
  </xacro:macro>
</robot>
