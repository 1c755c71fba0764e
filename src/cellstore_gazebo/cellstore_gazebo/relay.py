"""Translates between lines of JSON and Gazebo's transport. Usage: relay.py ROLE GZ_SIM_MAJOR [WORLD]

It runs under Gazebo's own Python, so it imports nothing of cellstore. Listening and commanding are
separate processes because a request stalls in one that has Python subscribers.
"""

from __future__ import annotations

import importlib
import json
import os
import queue
import sys
from typing import Any

_SUFFIXES = {"8": ("13", "10"), "9": ("14", "11"), "10": ("", "")}  # of gz.transport and gz.msgs
_REQUEST_MS = 1000


class Bindings:
    """The Python modules of one Gazebo release, whose names carry its number."""

    def __init__(self, major: str) -> None:
        transport, self._messages = _SUFFIXES[major]
        self.transport = importlib.import_module(f"gz.transport{transport}")
        self.message("boolean", "Boolean")

    def message(self, file: str, name: str) -> Any:
        return getattr(importlib.import_module(f"gz.msgs{self._messages}.{file}_pb2"), name)


def listen(gz: Bindings, world: str) -> None:
    """Print, for each frame, the time, the models that have moved and those that are gone."""
    known: dict[str, tuple[float, ...]] = {}

    def heard(frame: Any) -> None:
        places = {
            pose.name: (round(at.x, 4), round(at.y, 4), round(at.z, 4))
            for pose in frame.pose
            if pose.name.startswith("cs_") and (at := pose.position) is not None
        }
        moved = {name: at for name, at in places.items() if known.get(name) != at}
        stamp = frame.header.stamp
        print(json.dumps([stamp.sec * 10**9 + stamp.nsec, moved, list(known.keys() - places)]), flush=True)
        known.clear()
        known.update(places)

    node = gz.transport.Node()
    node.subscribe(gz.message("pose_v", "Pose_V"), f"/world/{world}/dynamic_pose/info", heard)
    sys.stdin.read()


def command(gz: Bindings, world: str) -> None:
    """Carry out each line of input. Replies say nothing certain, so they are dropped."""
    node = gz.transport.Node()
    double, boolean = gz.message("double", "Double"), gz.message("boolean", "Boolean")
    entity, factory = gz.message("entity", "Entity"), gz.message("entity_factory", "EntityFactory")
    publishers: dict[str, list[Any]] = {}
    for line in sys.stdin:
        verb, name, value = json.loads(line)
        if verb == "aim":
            if name not in publishers:
                publishers[name] = [node.advertise(f"/{name}/{axis}", double) for axis in "xyz"]
            for publisher, position in zip(publishers[name], value):  # noqa: B905
                publisher.publish(double(data=position))
        elif verb == "create":
            node.request(f"/world/{world}/create", factory(sdf=value), factory, boolean, _REQUEST_MS)
        else:
            publishers.pop(name, None)
            model = entity(name=name, type=entity.MODEL)
            node.request(f"/world/{world}/remove", model, entity, boolean, _REQUEST_MS)


def photograph(gz: Bindings, topic: str) -> None:
    """Print a line with the width and height of one camera image, and then its RGB bytes."""
    images: queue.SimpleQueue[Any] = queue.SimpleQueue()
    node = gz.transport.Node()
    node.subscribe(gz.message("image", "Image"), topic, images.put)
    images.get()  # the first may be drawn before the scene is complete
    image = images.get()
    sys.stdout.buffer.write(b"%d %d\n" % (image.width, image.height) + image.data)


if __name__ == "__main__":
    role, bindings = sys.argv[1], Bindings(sys.argv[2])
    if role == "probe":
        print("ok")
    else:
        {"listen": listen, "command": command, "photograph": photograph}[role](bindings, sys.argv[3])
    sys.stdout.flush()
    os._exit(0)  # the transport's threads can hang or crash Python's own shutdown
