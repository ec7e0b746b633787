from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

MESSAGES = (
    "diagnostic-msgs",
    "geometry-msgs",
    "nav-msgs",
    "sensor-msgs",
    "std-msgs",
    "std-srvs",
    "visualization-msgs",
)


def ros_wheels(prefix: str) -> list[str]:
    return [f"{prefix}-rclpy[fastrtps]", *(f"{prefix}-{name}" for name in MESSAGES)]


setup(
    name="dssel_ros",
    version=ElementTree.parse(Path(__file__).with_name("package.xml")).findtext("version"),
    description="Distributed sensor-site selection for ROS 2 robot teams",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["dssel_ros", "dssel_ros.*"]),
    package_data={"dssel_ros": ["py.typed", "scenario/*.json", "scenario/sections/*.json"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/dssel_ros"]),
        ("share/dssel_ros", ["package.xml"]),
        ("share/dssel_ros/launch", glob("launch/*.launch.py")),
        ("share/dssel_ros/config", glob("config/*.*")),
    ],
    install_requires=[
        "jsonschema>=3.2",
        "matplotlib>=3.5",
        "msgpack>=1.0",
        "numpy>=1.21",
        "pillow>=9.0",
        "psutil>=5.9",
        "pyproj>=3.3",
        "pyyaml>=5.4",
        "scipy>=1.8",
        "shapely>=1.8",
        "tqdm>=4.57",
    ],
    extras_require={
        "ros": ros_wheels("ros"),
        "ros-jazzy": ros_wheels("ros-jazzy"),
        "test": ["hypothesis", "pandas", "pytest", "pytest-xdist"],
        "lint": ["mypy~=2.5.0", "ruff~=0.17.8", "types-jsonschema", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            "dssel = dssel_ros.entry:dssel",
            "selector_node = dssel_ros.entry:selector_node",
            "sim_node = dssel_ros.entry:sim_node",
        ]
    },
    zip_safe=False,
)
