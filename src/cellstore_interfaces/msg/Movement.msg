# A line of the stock ledger: one change in the quantity of some goods in a container.
int64 number      # rising
float64 time      # seconds since 1970
string container  # its id
string sku        # the article
string lot        # empty if it has none
int64 change      # pieces; below 0 for those that went
string cause      # opening, load, unload, pick, put, count, register, write_off or correction
string order      # the order or shipment; empty if there is none
string by         # who made it
string port       # where it was booked; empty if not at a port
