import threading
import time

import pytest
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from cellstore_interfaces.msg import Cell
from cellstore_ros import executor
from cellstore_ros.clock import every
from cellstore_ros.lifecycle import open_node
from cellstore_ros.messaging import Caller

ARGS = ["--ros-args", "--disable-external-lib-logs"]


@pytest.fixture(params=[True, False], ids=["lean", "rclpy's own"])
def node(request, monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "OFF")
    monkeypatch.delenv("ROS_STATIC_PEERS", raising=False)
    monkeypatch.setattr(executor, "FITS", request.param)
    with open_node("spinning", args=ARGS) as node:
        assert isinstance(node.executor, executor.LeanExecutor) is request.param
        yield node


def spin_until(node, done):
    deadline = time.monotonic() + 60
    while not done():
        assert time.monotonic() < deadline
        node.executor.spin_once(0.1)


def test_rclpy_still_has_all_that_the_lean_executor_uses():
    assert executor.FITS


def test_a_service_that_waits_holds_up_no_timer_and_answers_later(node):
    later, asked, answers = Future(), [], []

    async def respond(*_):
        asked.append(True)
        return Trigger.Response(message=await later)

    node.create_service(Trigger, "slow", respond, callback_group=ReentrantCallbackGroup())
    caller = Caller(node, Trigger, "slow")
    spin_until(node, lambda: caller.connected)
    caller.call(Trigger.Request(), 60, answers.append)
    spin_until(node, lambda: asked)
    every(node, 0.001, lambda: later.done() or later.set_result("at last"))
    spin_until(node, lambda: answers)
    assert answers[0].message == "at last"


class NewerFuture(Future):
    def __await__(self):
        if not self.done():
            yield self
        assert self.done(), "the newest releases of Jazzy's rclpy raise here"
        return self.result()


@pytest.mark.parametrize("node", [True], indirect=True)
def test_a_coroutine_goes_on_only_once_the_future_that_it_yielded_is_done(node):
    later = NewerFuture()

    async def wait():
        return await later

    task = node.executor.create_task(wait)
    for _ in range(3):
        node.executor.spin_once(0)
    later.set_result("at last")
    node.executor.spin_once(0)
    assert task.result() == "at last"


def test_a_callback_may_destroy_its_own_subscription(node):
    heard = []

    def hear(message):
        heard.append(message.x)
        node.destroy_subscription(subscription)

    subscription = node.create_subscription(Cell, "cells", hear, 10)
    publisher = node.create_publisher(Cell, "cells", 10)
    every(node, 0.001, lambda: publisher.publish(Cell(x=7)))
    spin_until(node, lambda: heard and not publisher.get_subscription_count())
    assert heard == [7]


def test_a_task_from_another_thread_ends_a_wait_and_its_failure_is_raised(node):
    node.executor.spin_once(0)
    threading.Timer(0.05, node.executor.create_task, [int, "no number"]).start()
    with pytest.raises(ValueError, match="no number"):
        while True:
            node.executor.spin_once()
