"""A host that knows nothing but the client that a generator makes of the API. Arguments: URL TOKEN."""

import importlib
import sys
import time

from cellstore_api import AuthenticatedClient, models

client = AuthenticatedClient(sys.argv[1], sys.argv[2], raise_on_unexpected_status=True, timeout=90)


def call(name, *path, body=None, **query):
    route = importlib.import_module(f"cellstore_api.api.default.{name}")
    if body is not None:
        query["body"] = getattr(models, name.title().replace("_", "") + "Body").from_dict(body)
    return route.sync(*path, client=client, **query)


def confirm():
    while not (waiting := call("get_station", "desk").waiting):
        time.sleep(0.05)
    visit = waiting[0].order
    assert call("confirm_order", visit.id, body={"task": visit.task}).message
    return visit.id


call("import_articles", body={"articles": [{"sku": "té/a", "barcodes": ["5901234123457"], "capacity": 90}]})
assert call("get_article", "té/a").capacity == 90
load = {"op": "load", "order_id": "G/1", "container": "g", "sku": "té/a", "quantity": 40, "lot": "G1"}
assert call("send_order", body=load, wait=60).state == "done"
call("pause", body={})
ship = {"op": "ship", "order_id": "G2", "port": "desk", "due": 4e9, "lines": [{"sku": "té/a", "quantity": 5}]}
assert call("send_order", body=ship).id == "G2"
call("amend_order", "G2", body={"lines": [{"sku": "té/a", "quantity": 7}], "priority": 1})
refused = call("send_order", body=ship | {"order_id": "G3", "lines": [{"sku": "té/a", "quantity": 99}]})
assert isinstance(refused, models.Refusal) and refused.code == "no_stock", refused
call("send_order", body=ship | {"order_id": "G4"})
assert call("cancel_order", "G4", body={}, wait=60).state == "cancelled"
call("resume", body={})
call("correct_order", confirm(), body={"taken": 8, "more": True})
assert [line.taken for line in call("get_shipment", "G2", wait=60).lines] == [8]
call("send_order", body={"op": "put", "sku": "té/a", "quantity": 3, "lot": "G1", "port": "desk"})
confirm()
call("send_order", body={"op": "count", "container": "g", "port": "desk"})
confirm()
call("hold", body={"lot": "G1", "note": "recall"})
assert [(level.on_hand, level.held) for level in call("get_levels", sku="té/a").levels] == [(35, 35)]
assert [each.pieces for each in call("get_recall", lot="G1").issued] == [8]
call("release", body={"lot": "G1"})
assert call("find_stock", lot="G1")[0].items[0].quantity == 35
assert sum(line.change for line in call("get_movements", sku="té/a")) == 35
ended = {entry.order.id: entry.order.code for entry in call("get_feed", kind="order_ended")}
assert (ended["G/1"], ended["G2"], ended["G4"]) == ("ok", "ok", "cancelled")
changes = [entry.movement.change for entry in call("get_feed", order="G2", kind="movement")]
assert (sum(changes[:-1]), changes[-1]) == (-7, -1)
assert call("get_order", "nothing").code == "unknown_order"
assert {alarm.code for alarm in call("get_alarms")} <= {"host_behind"}  # an earlier test has ended its sender
assert call("get_status").mode == "running" and call("get_report").lines.pieces
