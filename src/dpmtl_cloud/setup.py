"""The ament_python build of this package."""

from setuptools import find_packages, setup

NAME = "dpmtl_cloud"

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", ["launch/cloud.launch.py"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": ["cloud = dpmtl_cloud.node:main"]},
)
