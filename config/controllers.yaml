# Controllers for the table, under any namespace.
# The launch files replace table_joint with your joint, and the tolerances with ones that suit the machine.

/**/controller_manager:
  ros__parameters:
    update_rate: 100
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    joint_trajectory_controller:
      type: joint_trajectory_controller/JointTrajectoryController
    forward_position_controller:
      type: forward_command_controller/ForwardCommandController

/**/joint_trajectory_controller:
  ros__parameters:
    joints: [table_joint]
    command_interfaces: [position, velocity]
    state_interfaces: [position, velocity]
    # Start from where the table is. The last command is stale once the table has been homed or jogged.
    set_last_command_interface_value_as_state_on_activation: false
    # The hardware plugin never notices that the table does not follow. Without these, every goal succeeds.
    constraints:
      goal_time: 2.0
      stopped_velocity_tolerance: 0.001
      table_joint: {trajectory: 0.7, goal: 0.0002}

/**/forward_position_controller:
  ros__parameters:
    joints: [table_joint]
    interface_name: position
