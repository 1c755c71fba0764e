from setuptools import find_packages, setup

NAME = "cellstore_console"

setup(
    name=NAME,
    version="0.2.0",
    description="The console and the stations in a browser, with their 3D picture",
    license="Apache-2.0",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed", "page/*.*", "page/station/*", "translations/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"], "browser": ["babel", "trame-client>=4.1,<5", "viser>=1.1,<1.2"]},
    entry_points={
        "cellstore.commands": [f"view = {NAME}.command"],
        "cellstore.bringup": [f"browser = {NAME}.bringup"],
    },
)
