"""The order in which the state node's services carry out acts that wait together."""

import time
from types import SimpleNamespace

import pytest
from std_srvs.srv import Trigger

from cellstore_core.errors import Code
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.record import Reply
from cellstore_core.storage.codec import encode
from cellstore_interfaces import msg, srv
from cellstore_ros import names, qos
from cellstore_ros.convert import to_message
from cellstore_ros.lifecycle import open_node
from cellstore_state.services import offer_services

WAYS = {
    names.OPERATE: (srv.Operate, lambda act: {"act": to_message(act, msg.Act)}),
    names.OPERATE_JSON: (srv.OperateJson, lambda act: {"json": encode(act)}),
    names.STOP: (Trigger, lambda act: {}),
}

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "args", [None, ["state", "--ros-args", "--disable-external-lib-logs"]], ids=["rclpy's", "own"]
)
@pytest.mark.parametrize("way", WAYS)
def test_a_stop_overtakes_all_that_wait_and_no_earlier_resume_undoes_it(way, args):
    done, futures = [], []
    holds = [Act(Verb.HOLD, sku=str(number)) for number in range(16)]
    resume, stop = Act(Verb.RESUME, key="early"), Act(Verb.STOP)
    queue = names.OPERATE if way == names.STOP else way

    def send(name, act):
        service_type, fields = WAYS[name]
        futures.append(clients[name].call_async(service_type.Request(**fields(act))))
        return futures[-1]

    def spin(until):
        deadline = time.monotonic() + 30
        while not until():
            assert time.monotonic() < deadline
            node.executor.spin_once(0.1)

    def operate(act, now):
        if act == holds[0]:  # the stop comes while an act is being carried out
            send(way, stop)
        done.append(act)
        return Reply(Code.OK)

    with open_node("acts", f"/test_{time.time_ns()}", args) as node:
        offer_services(node, SimpleNamespace(operate=operate), time.monotonic, lambda: None)
        clients = {
            name: node.create_client(kind, name, qos_profile=qos.SERVICE) for name, (kind, _) in WAYS.items()
        }
        spin(lambda: all(client.service_is_ready() for client in clients.values()))
        *_, overtaken = [send(queue, act) for act in (*holds, resume)]
        spin(lambda: all(future.done() for future in futures))
        assert done == [holds[0], stop, *holds[1:]]
        repeated, later = send(queue, resume), send(queue, Act(Verb.RESUME, key="late"))
        spin(later.done)
        codes = [future.result().reply.code for future in (overtaken, repeated, later)]
        assert codes == [Code.NOT_NOW, Code.NOT_NOW, Code.OK]
