from setuptools import find_packages, setup

NAME = "cellstore_cli"

# The commands of each module in cellstore_cli.commands. Those that send an act or an order come from
# the tables of acts and of order kinds.
COMMANDS = {
    "orders": ["shipment", "order", "cancel"],
    "submit": ["submit"],
    "status": ["status"],
    "history": ["history", "movements", "report"],
    "host": ["feed", "alarms", "levels", "reconcile", "recall"],
    "articles": ["articles"],
    "wear": ["wear"],
    "goods": ["stock", "register", "import_", "holds", "announce"],
    "layout": ["port", "layout"],
    "commissioning": ["sensors", "jog", "inject"],
}

setup(
    name=NAME,
    version="0.1.0",
    description="The commands that talk to a running warehouse",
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
            f"{name.strip('_')} = {NAME}.commands.{module}:{name}"
            for module, names in COMMANDS.items()
            for name in names
        ],
    },
)
