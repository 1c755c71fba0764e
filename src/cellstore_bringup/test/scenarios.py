"""What a running warehouse does for a plain ROS 2 client, however it was started.

A subclass sets `client`, connected to WAREHOUSE at SPEED. Each scenario starts and ends with it empty.
"""

import math

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from audit import audit
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from live_system import CONFIG
from plain_client import cell, coord
from rcl_interfaces.srv import ListParameters
from std_srvs.srv import Trigger

from cellstore_interfaces import msg, srv
from cellstore_interfaces.msg import ErrorCode

WAREHOUSE = CONFIG / "two_segments.yaml"
SPEED = 50
LOAD_PORT, UNLOAD_PORT = (1, 0, 0), (1, 2, 1)
CAPACITY = 15  # 16 cells store, and one stays free


class Scenarios:
    client = None

    def done(self, name, container="", **fields):
        result = self.client.order(name, container, **fields)
        assert result.error_code == ErrorCode.OK, result.error_msg
        return result

    def empty(self):
        for sent in [self.client.send("unload", name) for name in self.client.stock()]:
            assert self.client.ending(sent).status == GoalStatus.STATUS_SUCCEEDED
        assert audit(self.client, WAREHOUSE)[0] == {}

    def switch(self, service):
        assert self.client.call(Trigger, service).success

    def test_a_container_goes_in_crosses_segments_and_comes_out(self):
        loaded = self.done("load", "007")
        assert (loaded.order.port, coord(loaded.order.cell)) == ("in", LOAD_PORT)
        self.done("relocate", "007", to=cell((2, 2, 0)))
        assert audit(self.client, WAREHOUSE)[0] == {"007": (2, 2, 0)}
        unloaded = self.done("unload", "007")
        assert (unloaded.order.port, coord(unloaded.order.cell)) == ("out", UNLOAD_PORT)
        stock, history = audit(self.client, WAREHOUSE)
        assert stock == {}
        assert (
            sum(entry.order == unloaded.order.request.order_id for entry in history) == 3
        )  # 2 moves, 1 exit

    def test_feedback_names_the_port_and_counts_the_moves(self):
        self.done("load", "far")
        self.done("relocate", "far", to=cell((0, 0, 0)))
        everywhere = [cell((x, y, 0)) for x in range(3) for y in range(3)]
        self.client.inject("low", "slow", cells=everywhere, value=2.0)
        self.switch("pause")
        sent = self.client.send("unload", "far", order_id="watched")
        self.client.until(lambda: any("pause" in progress.reason for progress in sent.feedback))
        self.switch("resume")
        assert self.client.ending(sent).result.order.moves == 4
        self.client.inject("low", "clear")
        planned = [progress for progress in sent.feedback if progress.moves_left]
        assert planned and {progress.order_id for progress in sent.feedback} == {"watched"}
        for progress in planned:
            assert progress.moves_done + progress.moves_left == 4
            assert (progress.port, coord(progress.cell)) == ("out", UNLOAD_PORT)
            assert progress.seconds_left >= 0 and coord(progress.position)

    def confirm(self, port, sent, code=ErrorCode.OK, **figures):
        """Wait until the port's topic asks for it."""
        self.client.until(lambda: port and [turn for turn in port[-1].here if turn.need == "confirm"])
        (turn,) = port[-1].here
        assert self.client.operate("confirm", order=turn.order, **figures).code == ErrorCode.OK
        result = self.client.ending(sent).result
        assert result.error_code == code, result.error_msg
        self.client.at_rest()
        self.client.until(lambda: not port[-1].here)
        return result

    def test_goods_are_put_away_shipped_short_and_counted_at_a_port_that_says_what_it_needs(self):
        port = self.client.listen(msg.PortState, "ports/out")
        self.done("load", "tin", sku="tea", quantity=5)
        self.confirm(port, self.client.send("put", sku="tea", quantity=3, port="out"))
        shipment = self.client.send("ship", lines=[msg.Item(sku="tea", quantity=4)], port="out")
        (line,) = self.confirm(port, shipment, ErrorCode.SHORT, taken=[3], counted=[5]).lines
        assert (line.taken, line.missing) == (3, 1)
        self.confirm(port, self.client.send("count", "tin", port="out"), counted=[2])
        movements = self.client.call(srv.GetMovements, "get_movements", container="tin").movements
        assert [each.change for each in movements] == [5, 3, -3, -3]
        self.empty()

    def test_a_group_leaves_in_its_sequence_and_waits_for_a_hold(self):
        names = ["first", "second", "third"]
        for name in reversed(names):
            self.done("load", name)
        self.switch("pause")
        sent = [self.client.send("unload", name, group="truck") for name in names]
        assert self.client.operate("hold", container="second", note="damp").code == ErrorCode.OK
        self.switch("resume")
        self.client.ending(sent[0])
        self.client.until(lambda: any("damp" in progress.reason for progress in sent[1].feedback))
        assert {container.id for container in self.client.at_rest().containers} == {"second", "third"}
        assert self.client.operate("release", container="second").code == ErrorCode.OK
        assert {self.client.ending(goal).status for goal in sent} == {GoalStatus.STATUS_SUCCEEDED}
        assert [entry.container for entry in self.client.history() if not entry.target][-3:] == names

    def test_goals_queue_up_until_the_store_is_full(self):
        loads = [self.client.send("load", f"ящик {n}") for n in range(CAPACITY + 1)]
        results = [self.client.ending(sent).result for sent in loads]
        assert [result.error_code for result in results] == [ErrorCode.OK] * CAPACITY + [ErrorCode.STORE_FULL]
        stock, history = audit(self.client, WAREHOUSE)
        assert len(stock) == CAPACITY
        entered = [entry.container for entry in history if not entry.source and entry.container in stock]
        assert entered == [f"ящик {n}" for n in range(CAPACITY)]
        self.empty()

    def test_an_unload_may_follow_its_own_load_at_once(self):
        sent = [self.client.send("load", "through"), self.client.send("unload", "through")]
        assert [self.client.ending(goal).result.error_code for goal in sent] == [ErrorCode.OK] * 2

    def test_a_refusal_aborts_with_its_reason_and_changes_nothing(self):
        self.done("load", "here", order_id="taken")
        before = self.client.at_rest()
        for code, name, container, fields in (
            (ErrorCode.UNKNOWN_CONTAINER, "unload", "absent", {}),
            (ErrorCode.DUPLICATE_CONTAINER, "load", "here", {}),
            (ErrorCode.OVERWEIGHT, "load", "heavy", {"mass": 51.0}),
            (ErrorCode.WRONG_PORT, "load", "lost", {"port": "out"}),
            (ErrorCode.WRONG_CELL, "relocate", "here", {"to": cell((9, 0, -1))}),
            (ErrorCode.ORDER_ID_CONFLICT, "load", "other", {"order_id": "taken"}),
            (ErrorCode.INVALID, "load", "", {}),
            (ErrorCode.INVALID, "load", "nan", {"mass": math.nan}),
        ):
            ending = self.client.ending(self.client.send(name, container, **fields))
            assert (ending.status, ending.result.error_code) == (GoalStatus.STATUS_ABORTED, code)
            assert ending.result.error_msg
        after = self.client.at_rest()
        assert (after.containers, after.orders, after.wear) == (before.containers, before.orders, before.wear)
        self.empty()

    def test_an_order_id_that_is_sent_again_attaches_to_its_order(self):
        self.switch("pause")
        both = [self.client.send("load", "once", order_id="twice") for _ in range(2)]
        self.switch("resume")
        results = [self.client.ending(sent).result for sent in both]
        results.append(self.done("load", "once", order_id="twice"))
        assert [result.repeated for result in results] == [False, True, True]
        assert (
            results[0].order == results[1].order == results[2].order == self.client.lookup("twice").order[0]
        )
        assert self.client.lookup("never sent").code == ErrorCode.UNKNOWN_ORDER
        self.empty()

    def test_an_accepted_goal_is_on_record_and_can_be_cancelled(self):
        self.switch("pause")
        sent = self.client.send("load", "unwanted", order_id="to cancel")
        assert self.client.lookup("to cancel").order[0].state == "queued"
        assert self.client.cancel(sent)
        ending = self.client.ending(sent)
        assert (ending.status, ending.result.error_code) == (GoalStatus.STATUS_CANCELED, ErrorCode.CANCELLED)
        self.switch("resume")
        assert audit(self.client, WAREHOUSE)[0] == {}

    def test_cancelling_all_goals_reports_just_those_that_are_cancelled(self):
        names = ["a", "b", "c", "d"]
        for name in names:
            self.done("load", name)
        # A pick that has been confirmed turns its cancel down, and the goal after it must not be skipped.
        picked = self.client.send("unload", "a", pick=True, order_id="picked")
        self.client.until(lambda: self.client.lookup("picked").order[0].stage == "at_port")
        self.switch("pause")
        assert self.client.operate("confirm").code == ErrorCode.OK
        others = [self.client.send("unload", name) for name in names[1:]]
        reported = self.client.call(CancelGoal, "unload/_action/cancel_goal").goals_canceling
        ids = [bytes(sent.acceptance.result().goal_id.uuid) for sent in others]
        assert sorted(bytes(goal.goal_id.uuid) for goal in reported) == sorted(ids)
        assert {self.client.ending(sent).status for sent in others} == {GoalStatus.STATUS_CANCELED}
        self.switch("resume")
        assert self.client.ending(picked).status == GoalStatus.STATUS_SUCCEEDED
        self.empty()

    def test_a_cancel_that_races_with_the_end_leaves_result_and_stock_in_agreement(self):
        for delay in (0.0, 0.02, 0.05, 0.08, 0.12, 0.2, 0.5):
            if "racer" not in self.client.stock():
                self.done("load", "racer")
            sent = self.client.send("unload", "racer")
            self.client.spin(lambda: False, delay)
            self.client.cancel(sent)
            ending = self.client.ending(sent)
            assert (ending.status, ending.result.error_code, "racer" in audit(self.client, WAREHOUSE)[0]) in (
                (GoalStatus.STATUS_CANCELED, ErrorCode.CANCELLED, True),
                (GoalStatus.STATUS_SUCCEEDED, ErrorCode.OK, False),
            )
        self.empty()

    def test_a_cancel_after_the_end_is_turned_down(self):
        sent = self.client.send("load", "quick")
        assert self.client.ending(sent).status == GoalStatus.STATUS_SUCCEEDED
        assert not self.client.cancel(sent)
        self.empty()

    def test_a_burst_of_goals_is_answered_in_full_without_a_status_list_for_each(self):
        heard = self.client.listen(GoalStatusArray, "relocate/_action/status")
        sent = [self.client.post("relocate", f"absent {n}") for n in range(150)]
        assert {self.client.ending(goal).result.error_code for goal in sent} == {ErrorCode.UNKNOWN_CONTAINER}
        aborted = [GoalStatus.STATUS_ABORTED] * len(sent)
        self.client.until(lambda: heard and [goal.status for goal in heard[-1].status_list[-150:]] == aborted)
        assert len(heard) < 2 * len(sent)  # unpaced, there are three for each goal

    def test_each_node_tells_its_parameters(self):
        for node in ("state", "planner", "driver_low"):
            listed = self.client.call(ListParameters, f"{node}/list_parameters").result.names
            assert "use_sim_time" in listed

    def test_goals_that_come_together_are_each_judged_after_those_before(self):
        names = ["x", "x", "y", "x"]
        sent = [self.client.post("load", name, order_id=f"together {n}") for n, name in enumerate(names)]
        results = [self.client.ending(goal).result for goal in sent]
        duplicate = ErrorCode.DUPLICATE_CONTAINER
        assert [result.error_code for result in results] == [ErrorCode.OK, duplicate, ErrorCode.OK, duplicate]
        assert results[0].order.sequence + 1 == results[2].order.sequence
        self.empty()

    def test_a_malformed_order_among_several_is_answered_in_its_turn(self):
        good, bad = (msg.OrderRequest(order_id=op, op=op, container="x") for op in ("load", "lod"))
        (reply,) = self.client.call(srv.SubmitOrders, "submit_orders", requests=[good, bad]).replies
        assert reply.code == ErrorCode.OK
        (reply,) = self.client.call(srv.SubmitOrders, "submit_orders", requests=[bad, good]).replies
        assert reply.code == ErrorCode.INVALID and "did you mean 'load'" in reply.message
        assert self.client.order("load", "x", order_id="load").error_code == ErrorCode.OK
        self.empty()

    def test_an_act_in_malformed_json_is_refused(self):
        for text in ("", "[]", '{"verb": "register", "containers": [{"id": 5, "at": "abc"}]}'):
            assert (
                self.client.call(srv.OperateJson, "operate_json", json=text).reply.code == ErrorCode.INVALID
            )

    def test_json_that_is_nested_too_deeply_is_refused_as_invalid(self):
        for kind, name in ((srv.OperateJson, "operate_json"), (srv.Search, "search")):
            assert self.client.call(kind, name, json="[" * 100_000).reply.code == ErrorCode.INVALID

    def test_the_orders_topic_tells_each_state_once(self):
        heard = self.client.listen(msg.Order, "orders")
        self.done("load", "first")  # by its end, the publisher has found the subscription too
        self.done("unload", "first", order_id="told")
        self.client.until(lambda: heard and (heard[-1].request.order_id, heard[-1].state) == ("told", "done"))
        assert [o.state for o in heard if o.request.order_id == "told"] == ["queued", "running", "done"]

    def test_diagnostics_show_every_node_and_a_segment_that_drops_off_its_bus(self):
        heard = self.client.listen(DiagnosticArray, "/diagnostics")

        def levels():
            namespace = self.client.node.get_namespace()
            statuses = [
                status for array in heard for status in array.status if status.hardware_id == namespace
            ]
            return {status.name.removeprefix(namespace + "/"): status.level for status in statuses}

        def show(level, *names):
            self.client.until(lambda: all(levels().get(name) == level for name in names))

        show(
            DiagnosticStatus.OK, "state: mode", "state: cells", "planner: planning", "driver_low: segment low"
        )
        assert self.client.inject("high", "offline").code == ErrorCode.OK
        show(DiagnosticStatus.ERROR, "state: segments", "driver_high: segment high")
        self.client.inject("high", "clear")
        show(DiagnosticStatus.OK, "state: segments", "driver_high: segment high")

    def test_malformed_requests_are_answered_and_harm_no_node(self):
        epoch = self.client.snapshot().epoch
        assert self.client.operate("explode").code == ErrorCode.INVALID
        assert self.client.operate("locate").code != ErrorCode.OK
        assert self.client.operate("out_of_service", at=[cell((99, -5, 0))]).code != ErrorCode.OK
        assert self.client.operate("apply_layout", warehouse="{").code == ErrorCode.INVALID
        assert self.client.inject("low", "flood").code == ErrorCode.INVALID
        assert self.client.snapshot().epoch == epoch
