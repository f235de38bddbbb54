"""The ament_python build of this package."""

from pathlib import Path

from setuptools import find_packages, setup

NAME = "dpmtl_sim"


def files(pattern: str) -> list[str]:
    """The package's files that match, as colcon wants them: relative to this one."""
    return sorted(str(path) for path in Path().glob(pattern))


setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed", "*.sdf", "*.xacro"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", files("launch/*.launch.py")),
        (f"share/{NAME}/rviz", files("rviz/*.rviz")),
        (f"share/{NAME}/urdf", files(f"{NAME}/description/*.xacro")),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "dpmtl = dpmtl_sim.cli:main",
            "gazebo_guard = dpmtl_sim.gazebo.node:main",
            "mujoco_base = dpmtl_sim.mujoco_base.node:main",
            "private_view = dpmtl_sim.view.ros_private:main",
            "public_view = dpmtl_sim.view.ros_public:main",
            "recorder = dpmtl_sim.recorder.node:main",
        ]
    },
)
