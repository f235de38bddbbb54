#!/usr/bin/env bash
# Names everything that `make setup` needs and this machine lacks. Usage: check_machine.sh PYTHON
python=$1
missing=()
[ "$(uname -sm)" = "Linux x86_64" ] || missing+=("Linux on x86-64, which the ROS 2 wheels are built for")
command -v c++ >/dev/null || missing+=("a C++ compiler (apt install g++)")
if ! command -v "$python" >/dev/null; then
  missing+=("$python (apt install python3 python3-dev)")
else
  "$python" -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))' ||
    missing+=("Python 3.11 to 3.14 (choose one with: make setup PYTHON=python3.12)")
  "$python" -c 'import ensurepip' 2>/dev/null || "$python" -c 'import pip' 2>/dev/null ||
    missing+=("Python's venv module or pip (apt install python3-venv)")
  [ -f "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] ||
    missing+=("Python's headers (apt install python3-dev)")
fi
[ ${#missing[@]} -eq 0 ] && exit 0
printf 'dpmtl cannot be set up here. Missing:\n' >&2
printf '  - %s\n' "${missing[@]}" >&2
exit 1
