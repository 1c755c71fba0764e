"""Keeping the articles."""

from __future__ import annotations

from cellstore_core.errors import require
from cellstore_core.orders.articles import Article
from cellstore_core.orders.barcodes import barcode_key
from cellstore_core.protocol.acts import Act
from cellstore_core.reasons import Why
from cellstore_core.state.acts import ActGroup, Done


class ArticleActs(ActGroup):
    def import_articles(self, act: Act, now: float) -> Done:
        known, stated = self.journal.articles, dict[str, Article]()
        for each in act.articles:
            require(each.sku not in stated, f"article {each.sku} is given twice")
            stated[each.sku] = known[each.sku].updated(each) if each.sku in known and not act.anew else each
        self._check_barcodes(stated)
        changed = [each for sku, each in stated.items() if each != known.get(sku)]
        new = sum(sku not in known for sku in stated)
        self.journal.put_articles(changed)
        return Done(
            Why.ARTICLES_IMPORTED(new=new, changed=len(changed) - new, same=len(stated) - len(changed))
        )

    def _check_barcodes(self, stated: dict[str, Article]) -> None:
        """A code of two articles would confirm a pick of the wrong one."""
        journal = self.journal
        owners = {barcode_key(sku): sku for sku in (*journal.by_sku, *journal.articles, *stated)}
        owners |= {key: sku for key, sku in journal.barcodes.items() if sku not in stated}
        for article in stated.values():
            for code in article.barcodes:
                owner = owners.setdefault(barcode_key(code), article.sku)
                why = f"nothing was imported, since barcode {code} is both {owner}'s and {article.sku}'s"
                require(owner == article.sku, f"{why}; take it from one of them")
