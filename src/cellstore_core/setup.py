from setuptools import find_packages, setup

NAME = "cellstore_core"

setup(
    name=NAME,
    version="0.1.0",
    description="Planning, rules and state machines of a warehouse made of motorised cells",
    license="Apache-2.0",
    python_requires=">=3.11",
    packages=find_packages(exclude=["test"]),
    package_data={"": ["py.typed", "*.json"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    install_requires=[
        "joblib",
        "jsonschema",
        "matplotlib",
        "networkx",
        "numpy",
        "pyyaml",
        "rich",
        "scipy",
    ],
    extras_require={"test": ["pytest", "hypothesis"]},
    entry_points={
        "console_scripts": ["cellstore = cellstore_core.cli.main:main"],
        "cellstore.commands": [
            "plan = cellstore_core.cli.plan",
        ],
    },
)
