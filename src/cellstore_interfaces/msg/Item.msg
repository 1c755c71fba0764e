# Goods of one kind in a container.
string sku        # the article
int64 quantity 1  # pieces
string lot        # empty if not stated
string version    # empty if not stated
string expiry     # YYYY-MM-DD; empty if not stated
