"""No container is stored under an id that its port's scanner could not confirm."""

import pytest
from modbus_rig import ModbusRig, with_options

from cellstore_core.errors import Code
from cellstore_core.layout.warehouse import Planning, Port, Region, Warehouse
from cellstore_core.modbus import registers as reg
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Container, OrderState, Request
from cellstore_core.protocol.acts import Act, Verb
from cellstore_core.protocol.bus import Injection

DOOR, SIDE = (0, 0, 0), (2, 1, 0)
PORTS = (Port("door", "both", Region(DOOR, DOOR)), Port("side", "load", Region(SIDE, SIDE)))
WAREHOUSE = Warehouse((3, 2, 1), PORTS, planning=Planning(planner="paper"))
FULL = "x" * 32


class ScanningSite(ModbusRig):
    def __init__(self, **options):
        super().__init__(with_options(WAREHOUSE, **{"manual_ports": True, "id_bytes": 32} | options))
        self.bus = self.buses["all"]
        self.run(1)

    def load(self, name, port="door"):
        reply = self.submit(Request("o", Op.LOAD, name, port=port))
        self.run(1)
        return reply

    def present(self, label, at=DOOR):
        self.bus.controller.inject(Injection("put", containers=(Container(label, at),)), self.now)
        self.run(10)

    def show(self, data, length=None, cell=0, entry=0):
        """Have a scan entry show these bytes, whatever stands there."""
        where, forged = self.bus.controller.map, self.bus.forged
        forged |= dict(enumerate((cell, len(data) if length is None else length), where.scan_head(entry)))
        forged |= dict(enumerate(reg.pack_text(data, where.text_size), where.scan_text(entry)))
        forged[5] = forged.get(5, 1000) + 1  # the note count

    @property
    def order(self):
        return self.state.lookup("o").order

    @property
    def stock(self):
        return [container.id for container in self.state.snapshot().containers]


@pytest.mark.parametrize(
    ("name", "label"),
    [
        *(("tote 7", label) for label in (b"tote 7\r", b"tote 7\r\n", b"\x02tote 7\x03\r\n", b" tote 7\t")),
        ("tote 7", b"tote 7".ljust(32, b"\0")),
        ("tote 7", b"\xef\xbb\xbftote 7 \0\r"),
        ("ящик", "ящик\n".encode()),
        (FULL, FULL.encode()),
    ],
)
def test_the_ordered_id_is_known_inside_its_framing(name, label):
    site = ScanningSite()
    site.load(name)
    site.show(label)
    site.present("whatever")
    assert (site.order.state, site.stock) == (OrderState.DONE, [name])


@pytest.mark.parametrize(
    ("name", "label", "length", "words"),
    [
        ("a", b"b\r\n", None, "the container there is b;"),
        ("a", b"A", None, "the container there is A;"),
        ("a", b"", None, "has read nothing"),
        ("a", b"a", 0, "has read nothing"),
        ("a", b"\r\n\0 ", None, "has read nothing"),
        ("a", b"\x18", None, "control character"),
        ("a", b"a\0stale", None, "control character"),
        ("a", b"a\ra", None, "control character"),
        ("a", b"a\x1b[2J", None, "control character"),
        ("a\ufffd", b"a\xff", None, "not UTF-8"),
        ("я", "яя".encode()[:3], None, "not UTF-8"),
        (FULL, FULL.encode() + b"y", None, "its label has 33 bytes"),
        ("a", b"a", 65535, "its label has 65535 bytes"),
    ],
)
def test_any_other_scan_holds_the_container_and_says_why(name, label, length, words):
    site = ScanningSite()
    site.load(name)
    site.show(label, length)
    site.present(name)
    assert words in site.order.reason and site.order.reason.isprintable()
    site.start("all")
    site.run(10)
    site.operate(Act(Verb.RETRY, container=name))
    site.run(10)
    assert not site.stock
    site.show(name.encode())
    site.run(10)
    assert site.stock == [name]


def test_an_operator_can_vouch_for_a_container_whose_label_is_unreadable():
    site = ScanningSite()
    site.load("a")
    site.show(b"")
    site.present("a")
    assert site.operate(Act(Verb.LOCATE, container="a", at=DOOR)).code is Code.OK
    site.run(10)
    assert (site.order.state, site.stock) == (OrderState.DONE, ["a"])


def test_two_entries_that_disagree_confirm_nothing():
    site = ScanningSite()
    site.load("a")
    site.show(b"b")
    site.show(b"a", entry=1)
    site.present("a")
    assert "several labels" in site.order.reason


@pytest.mark.parametrize("name", [FULL + "y", "я" * 17])
def test_an_id_too_long_for_the_scanner_is_refused_unless_another_port_is_named(name):
    site = ScanningSite(scanners=["door"])
    for port in ("door", ""):
        reply = site.load(name, port)
        assert reply.code is Code.WRONG_PORT and "port door can check only 32" in reply.message
    assert site.load(name, "side").code is Code.OK


def test_a_longer_scan_entry_checks_an_id_of_over_32_bytes():
    site = ScanningSite(id_bytes=64)
    site.load(FULL + "1")
    site.present(FULL + "2")
    assert f"the container there is {FULL}2" in site.order.reason
    site.present(FULL + "1")
    assert site.stock == [FULL + "1"]


def test_a_port_that_makes_up_its_containers_takes_any_id_but_checks_one_that_is_presented():
    site = ScanningSite(manual_ports=False)
    site.load(FULL + "1")
    site.run(10)
    assert site.stock == [FULL + "1"]
    site = ScanningSite(manual_ports=False)
    site.submit(Request("o", Op.LOAD, FULL + "1", port="door"))
    site.run(0.5)
    site.present(FULL + "2")
    assert "its label has 33 bytes" in site.order.reason and not site.stock


def test_a_container_that_arrives_while_the_enter_is_interrupted_is_checked_too():
    site = ScanningSite()
    site.load("a")
    site.bus.controller.inject(Injection("reboot"), site.now)
    site.present("z")
    assert "the container there is z" in site.order.reason and not site.stock


def test_the_emulator_scans_at_a_port_that_was_added_while_it_ran():
    site = ScanningSite()
    assert site.operate(Act(Verb.ADD_PORT, port="new", kind="load", at=(2, 0, 0))).code is Code.OK
    site.load("a", "new")
    site.present("z", (2, 0, 0))
    assert "the container there is z" in site.order.reason


def test_the_option_scanners_outweighs_the_entries():
    site = ScanningSite(scanners=["side"])
    site.show(b"", cell=0)  # an entry that was cleared by zeroing it whole
    site.load("a")
    site.present("a")
    assert site.stock == ["a"]
    site.submit(Request("p", Op.LOAD, "b", port="side"))
    site.present("b", SIDE)
    assert "has read nothing" in site.state.lookup("p").order.reason
