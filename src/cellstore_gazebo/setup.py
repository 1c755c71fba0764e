from setuptools import find_packages, setup

NAME = "cellstore_gazebo"

setup(
    name=NAME,
    version="0.2.0",
    description="A Gazebo world generated from the warehouse file, and its driver back end",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "cellstore.backends": ["gazebo = cellstore_gazebo.backend:GazeboBackend"],
        "cellstore.bringup": ["gazebo = cellstore_gazebo.bringup"],
        "cellstore.commands": ["gazebo = cellstore_gazebo.command"],
    },
)
