from cellstore_cli.showing import print_table


def test_a_note_of_several_lines_stays_in_its_row(capsys):
    print_table(("lot", "note"), [("L7", "recall\n31")])
    assert capsys.readouterr().out.splitlines()[1:] == ["L7   recall 31"]
