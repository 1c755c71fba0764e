from cellstore_cli.showing import describe, print_table
from cellstore_core.motion.step import Op
from cellstore_core.orders.model import Order, OrderState, Request
from cellstore_core.reasons import Why


def test_a_note_of_several_lines_stays_in_its_row(capsys):
    print_table(("lot", "note"), [("L7", "recall\n31")])
    assert capsys.readouterr().out.splitlines()[1:] == ["L7   recall 31"]


def test_a_short_put_away_says_how_many_pieces_were_left_out():
    request = Request("k", Op.PUT, sku="tea", quantity=20)
    one, several = (Order(request, name, 1, OrderState.DONE, why=Why.NOT_PUT(pieces=6)) for name in ("a", ""))
    assert "6 pieces could not be put away" in describe(one) and "6 pieces short" in describe(several)
