<?xml version="1.0"?>
<package format="3">
  <name>dpmtl</name>
  <version>0.1.0</version>
  <description>What a user of dpmtl calls: the Python API, the command, runs, reports and studies.</description>
  <maintainer email="maintainers@dpmtl.invalid">The dpmtl maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>dpmtl_agent</exec_depend>
  <exec_depend>dpmtl_cloud</exec_depend>
  <exec_depend>dpmtl_core</exec_depend>
  <exec_depend>dpmtl_hub</exec_depend>
  <exec_depend>dpmtl_ros</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
