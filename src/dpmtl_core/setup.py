"""The ament_python build of this package."""

from setuptools import find_packages, setup

NAME = "dpmtl_core"

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={
        NAME: ["py.typed", "scenario.schema.json", "scenarios/*.yaml", "scenarios/maps/*"]
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
)
