from setuptools import find_packages, setup

NAME = "cellstore_core"

setup(
    name=NAME,
    version="0.2.0",
    description="Planning, rules and state machines of a warehouse made of motorised cells",
    license="Apache-2.0",
    python_requires=">=3.11",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed", "*.json", "*.toml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    install_requires=[
        "joblib",
        "jsonschema",
        "matplotlib",
        "networkx",
        "numba",
        "numpy",
        "openpyxl",
        "pyyaml",
        "rich",
        "scipy",
        "webencodings",
    ],
    extras_require={
        "genetic": ["pymoo"],
        "modbus": ["pymodbus==3.16.1", "pyserial"],
        "test": ["pytest", "hypothesis"],
    },
    entry_points={"console_scripts": ["cellstore = cellstore_core.cli.main:main"]},
)
