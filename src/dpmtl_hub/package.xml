<?xml version="1.0"?>
<package format="3">
  <name>dpmtl_hub</name>
  <version>0.1.0</version>
  <description>dpmtl's Kalman filter on private reports.</description>
  <maintainer email="maintainers@dpmtl.invalid">The dpmtl maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>dpmtl_core</exec_depend>
  <exec_depend>dpmtl_ros</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
