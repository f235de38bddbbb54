"""The simulation under `ros2 launch`. Only its `ros_*` modules need `launch` to be installed."""
