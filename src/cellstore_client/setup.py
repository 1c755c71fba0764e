from setuptools import find_packages, setup

NAME = "cellstore_client"

setup(
    name=NAME,
    version="0.1.0",
    description="A Python client, the live commands and the HTTP gateway",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": []},
)
