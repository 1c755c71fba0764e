from setuptools import find_packages, setup

NAME = "cellstore_gateway"

setup(
    name=NAME,
    version="0.2.0",
    description="The HTTP gateway to a running warehouse",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "cellstore.commands": [
            f"gateway = {NAME}.command",
            f"notify = {NAME}.notify_command",
            f"user = {NAME}.user_command",
        ],
        "cellstore.bringup": [f"gateway = {NAME}.bringup"],
    },
)
