# What is known of a SKU besides its name. Empty or 0 means not stated.
string sku          # the article
string description  # what a picker reads
string unit         # what one piece is
string[] barcodes   # the codes that are printed on it
int64 capacity      # pieces in one container
string picture      # an https: or data: address
