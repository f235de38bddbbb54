"""Fit the ROS 2 wheels in this virtual environment to this machine and this workspace."""

import re
import sys
import sysconfig
from pathlib import Path

import numpy as np

VENV = Path(sys.prefix)


def repair_wheels() -> None:
    """Replace the include folders of the machine that built the wheels, at which CMake stops."""
    folders = f"{sysconfig.get_path('include')};{np.get_include()}"
    for path in VENV.glob("share/*/cmake/*generator_pyExport.cmake"):
        text = re.sub(
            r'(INTERFACE_INCLUDE_DIRECTORIES ")[^"]*', rf"\g<1>{folders}", path.read_text()
        )
        path.unlink()  # an installer may have hard-linked it to its cache
        path.write_text(text)


def link_messages() -> None:
    """Make the built `dpmtl_msgs` importable with nothing sourced."""
    install = VENV.parent / "install"
    links = {VENV / "lib" / lib.name: lib for lib in install.glob("lib/libdpmtl_msgs*.so")}
    package = next(install.glob("**/*-packages/dpmtl_msgs"))
    links[Path(sysconfig.get_path("purelib")) / package.name] = package
    for link, target in links.items():
        link.unlink(missing_ok=True)
        link.symlink_to(target)


if __name__ == "__main__":
    {"repair-wheels": repair_wheels, "link-messages": link_messages}[sys.argv[1]]()
