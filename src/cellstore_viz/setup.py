from setuptools import find_packages, setup

NAME = "cellstore_viz"

setup(
    name=NAME,
    version="0.2.0",
    description="RViz markers of a running warehouse",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/rviz", ["rviz/warehouse.rviz"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [f"markers = {NAME}.main:main"],
        "cellstore.bringup": [f"rviz = {NAME}.bringup"],
    },
)
