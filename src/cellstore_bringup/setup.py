from glob import glob

from setuptools import find_packages, setup

NAME = "cellstore_bringup"

setup(
    name=NAME,
    version="0.2.0",
    description="The node list, the launch files, example warehouses and the system tests",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        # Both are links to the folders at the top of the checkout: colcon takes no path outside a package.
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "cellstore.commands": [
            "demo = cellstore_bringup.demo",
            "up = cellstore_bringup.up",
        ],
    },
)
