"""Every sentence of a station is in every catalog."""

import re

import pytest

from cellstore_console.translation import FOLDER, catalog

PAGE = FOLDER.parent / "page"


@pytest.mark.parametrize("language", ["ru", "de"])
def test_a_catalog_has_just_the_sentences_of_the_pages_with_their_blanks(language):
    scripts = (path.read_text(encoding="utf-8") for path in PAGE.rglob("*.js"))
    words = catalog([language])["words"]
    assert words.keys() == {text for script in scripts for text in re.findall(r'\bt\("(.*?)"[,)]', script)}
    for english, translated in words.items():
        assert set(re.findall("{.*?}", english)) == set(re.findall("{.*?}", translated)), english


@pytest.mark.parametrize(
    ("wanted", "language"),
    [(["de-AT", "en"], "de"), (["fr", "RU"], "ru"), (["../x", ""], "en"), ([""], "en")],
)
def test_the_first_language_that_there_is_is_chosen(wanted, language):
    assert catalog(wanted)["language"] == language


def test_every_linted_script_has_its_types_checked():
    untyped = re.search('UNTYPED = "(.*?)"', (PAGE.parents[3] / "eslint.config.js").read_text())[1].split()
    checked = {path for path in PAGE.rglob("*.js") if path.read_text().startswith("// @ts-check")}
    assert checked == set(PAGE.rglob("*.js")) - {PAGE / f"{name}.js" for name in untyped}
