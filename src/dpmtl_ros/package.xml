<?xml version="1.0"?>
<package format="3">
  <name>dpmtl_ros</name>
  <version>0.1.0</version>
  <description>The rclpy plumbing that dpmtl's nodes share, and their SROS 2 policy.</description>
  <maintainer email="maintainers@dpmtl.invalid">The dpmtl maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>dpmtl_core</exec_depend>
  <exec_depend>dpmtl_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>rclpy</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
