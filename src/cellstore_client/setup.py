from setuptools import find_packages, setup

NAME = "cellstore_client"

# The commands of each module in cellstore_client.commands.
COMMANDS = {
    "orders": ["load", "unload", "relocate", "ship", "put", "count", "shipment", "order", "cancel"],
    "submitting": ["submit"],
    "status": ["status"],
    "past": ["history", "movements", "report"],
    "recovery": ["pause", "stop", "resume", "accept_positions", "retry", "reverse", "locate", "write_off"],
    "servicing": ["out_of_service", "in_service", "reset_wear", "reset_fault", "wear"],
    "goods": ["stock", "register", "import_", "hold", "release", "holds", "confirm", "announce"],
    "layout": ["port", "layout"],
    "commissioning": ["sensors", "jog", "inject"],
}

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
    entry_points={
        "cellstore.commands": [
            *(
                f"{name.strip('_').replace('_', '-')} = {NAME}.commands.{module}:{name}"
                for module, names in COMMANDS.items()
                for name in names
            ),
        ],
    },
)
