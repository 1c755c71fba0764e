# An order as its sender states it. Empty or 0 means not stated.
string order_id       # sending an id again attaches to that order
string op             # load, unload, relocate, ship, put or count
string container      # its id
string port           # the port that it must use
Cell[<=1] to          # the target of a relocation
float64 mass          # kg, of a load
float64 fragility     # of a load; 0 is sturdy
string sku            # the article that a load brings, or that an unload asks for
int64 quantity        # pieces of `sku`
string lot            # of `sku`
string version        # of `sku`
string expiry         # of `sku`, as YYYY-MM-DD
Item[] items          # further goods of a load
string issue          # of an unload: fifo, lifo, expiry or cheapest
bool pick             # the container waits at the port for a picker, and then goes back in
int64 priority        # higher goes first
float64 due           # seconds since 1970
string group          # the unloads of a group reach one port in the order in which they were accepted
Item[] lines          # of a shipment
bool partial          # accept a shipment although the free stock does not cover every line
bool expired          # goods past their expiry date will do
int64 shelf_life      # only goods that keep at least this many days
int64 older_than      # count the containers that have not been counted for this many days
int64 max_containers  # count only so many, those counted longest ago; 0 is all
string by             # who it is from
bool split            # several stations may pick a very long shipment
bool empty            # put goods away only into containers that are empty
bool returned         # they are returns, to be held in a container of their own
string scan           # a barcode that gives the article of a put-away, and any lot and date
