<?xml version="1.0"?>
<package format="3">
  <name>dpmtl_sim</name>
  <version>0.1.0</version>
  <description>dpmtl's simulators, launch files, reports and command line.</description>
  <maintainer email="maintainers@dpmtl.invalid">The dpmtl maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>dpmtl_agent</exec_depend>
  <exec_depend>dpmtl_cloud</exec_depend>
  <exec_depend>dpmtl_core</exec_depend>
  <exec_depend>dpmtl_hub</exec_depend>
  <exec_depend>dpmtl_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
