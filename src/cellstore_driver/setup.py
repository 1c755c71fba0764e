from setuptools import find_packages, setup

NAME = "cellstore_driver"

setup(
    name=NAME,
    version="0.2.0",
    description="The node that runs the drives and reads the sensors of one bus segment",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": ["driver = cellstore_driver.main:main"],
        "cellstore.bringup": ["modbus = cellstore_driver.modbus_bringup"],
    },
)
