from glob import glob
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

NAME = "dynplan_ros"
EXECUTABLES = [
    "dynplan",
    "sim_bridge",
    "crazyflie_bridge",
    "poisson_trainer",
    "obstacle_predictor",
    "risk_planner",
    "visualizer",
    "recorder",
]
MESSAGES = ["diagnostic", "geometry", "nav", "sensor", "trajectory", "visualization"]


class BuildWithOrigin(build_py):
    """Notes the checkout in a copy of the package, whose nodes need the `.venv` there."""

    def run(self) -> None:
        super().run()
        if (copy := Path(self.build_lib, NAME)).is_dir():  # an editable install copies nothing
            (copy / "origin.txt").write_bytes(bytes(Path(__file__).resolve().parent))


setup(
    name=NAME,
    version="0.1.0",
    description="Fly Crazyflie drones among moving obstacles, with learned traffic and forecasts",
    license="MIT",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={
        NAME: ["py.typed", "forecast/weights/*", "papers/hahn/weights/*", "report/page.*"]
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
    ],
    install_requires=[
        "cflib==0.1.34",  # crazyflie/ builds on its private parts; read them before raising it
        "matplotlib>=3.8",
        "numba>=0.62,<0.69",  # world/compiled.py builds on its cache's private parts
        "numpy>=2.2",
        "ompl>=2.0.1",
        "plotly>=5.20",
        "prompt-toolkit>=3.0.43",
        "pydantic>=2.7",
        "PyYAML>=6",
        "rosbags>=0.11",
        "scipy>=1.14",
        "torch>=2.4",
        "tqdm>=4.66",
        "transforms3d>=0.4.2",
    ],
    extras_require={
        # Third-party wheels of Kilted. Never install them over a sourced ROS 2.
        "ros": ["ros-rclpy[fastrtps]", "ros-std-srvs", *(f"ros-{m}-msgs" for m in MESSAGES)],
        # What a sourced ROS 2's rclpy and launch take from the system, which .venv does not see.
        "sourced": ["lark", "packaging", "typing-extensions"],
        "view": ["viser==1.1.1"],  # nodes/operating/server.py guards its server from within
        "test": ["hypothesis", "playwright", "psutil", "pyte", "pytest>=8.4", "pytest-xdist"],
        "dev": ["mypy", "pyrvo", "ruff", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [f"{name} = {NAME}.cli.executables:{name}" for name in EXECUTABLES]
    },
    cmdclass={"build_py": BuildWithOrigin},
)
