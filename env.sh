# Source this from bash or zsh for ROS 2 Jazzy from PyPI and the built workspace (`make setup`).
_dpmtl_root=$(cd "$(dirname "${BASH_SOURCE[0]:-$0}")" && pwd)
if [ -f "$_dpmtl_root/.venv/bin/activate" ]; then
  . "$_dpmtl_root/.venv/bin/activate"
  export AMENT_PREFIX_PATH="$_dpmtl_root/.venv${AMENT_PREFIX_PATH:+:$AMENT_PREFIX_PATH}"
  export CMAKE_PREFIX_PATH="$_dpmtl_root/.venv${CMAKE_PREFIX_PATH:+:$CMAKE_PREFIX_PATH}"
  export ROS_DISTRO=jazzy ROS_VERSION=2 ROS_PYTHON_VERSION=3
  export ROS_AUTOMATIC_DISCOVERY_RANGE="${ROS_AUTOMATIC_DISCOVERY_RANGE:-LOCALHOST}"
  if [ -f "$_dpmtl_root/install/local_setup.sh" ]; then
    COLCON_CURRENT_PREFIX="$_dpmtl_root/install"
    . "$_dpmtl_root/install/local_setup.sh"
    unset COLCON_CURRENT_PREFIX
  fi
else
  echo "env.sh: there is no .venv yet; run 'make setup' first" >&2
fi
unset _dpmtl_root
