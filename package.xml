<?xml version="1.0"?>
<package format="3">
  <name>contactreach_dart</name>
  <version>0.1.0</version>
  <description>Motion planning for robots that must keep their footing, proven by replay in DART</description>
  <maintainer email="maintainers@users.noreply.contactreachdart.example">Contactreachdart maintainers</maintainer>
  <license file="LICENSE">BSD-2-Clause</license>

  <!-- rosdep has no key for dartpy, so the planner's libraries come from pip: see docs/install.md. -->
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>robot_state_publisher</exec_depend>
  <exec_depend>rviz2</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>trajectory_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
