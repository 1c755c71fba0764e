from setuptools import find_packages, setup

NAME = "cellstore_ros"

setup(
    name=NAME,
    version="0.2.0",
    description="Names, QoS, message conversion, start and shutdown shared by the cellstore nodes",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed", "loopback.xml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": []},
)
