import time

from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Order, Request
from cellstore_interfaces import msg
from cellstore_ros import names, qos
from cellstore_ros.convert import from_message, to_message
from cellstore_ros.lifecycle import open_node
from cellstore_ros.messaging import subscribe_in_batches
from cellstore_state.news import OrderNews


def test_a_burst_deeper_than_the_topic_arrives_whole_and_in_turn(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.delenv("ROS_STATIC_PEERS", raising=False)
    orders = [Order(Request(f"o{n}", Op.UNLOAD, "a"), "a") for n in range(2 * qos.ORDERS.depth)]
    heard, deadline = [], time.monotonic() + 30
    with open_node("news", f"/test_{time.time_ns()}") as node:
        subscribe_in_batches(node, msg.Order, names.ORDERS, qos.ORDERS, heard.extend)
        news = OrderNews(node)
        for order in [orders[0], *orders]:  # what has not changed is not told again
            news.tell(order, to_message(order, msg.Order))
        while len(heard) < len(orders) and time.monotonic() < deadline:
            node.executor.spin_once(0.02)
    assert [from_message(message, Order) for message in heard] == orders
