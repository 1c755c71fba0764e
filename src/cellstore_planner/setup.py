from setuptools import find_packages, setup

NAME = "cellstore_planner"

setup(
    name=NAME,
    version="0.2.0",
    description="The action server that takes orders and plans their moves",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": ["planner = cellstore_planner.main:main"]},
)
