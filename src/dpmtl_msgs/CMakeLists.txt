cmake_minimum_required(VERSION 3.16)
project(dpmtl_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/AgentStatus.msg
  msg/InputPlan.msg
  msg/MissionStatus.msg
  msg/NoisyOutput.msg
  msg/StateEstimate.msg
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
