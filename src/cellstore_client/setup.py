from setuptools import find_packages, setup

NAME = "cellstore_client"

setup(
    name=NAME,
    version="0.2.0",
    description="The Python client of a running warehouse",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
)
