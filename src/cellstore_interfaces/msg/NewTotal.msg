# What an amendment says of one line of a shipment.
string sku         # the article
int64 quantity -1  # its new total, which has to be stated; 0 drops the line
string lot         # empty if not stated
string version     # empty if not stated
string expiry      # YYYY-MM-DD; empty if not stated
