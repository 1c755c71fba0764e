# An order and how far it has come.
OrderRequest request        # as it was sent
string container            # the one named, or the one chosen; empty if visits of their own serve it
int64 sequence              # place among the accepted orders, from 1; 0 for one that was refused
string state "queued"       # queued, running, done, failed or cancelled
string stage "start"        # of an unload: start, at_port, leaving or returning
string port                 # the port that it must use, and at its end the one that it used
Cell[<=1] cell              # where the container entered, left, waits for a person or arrived
string reason               # why it waits, or why it ended as it did
uint16 code                 # one of ErrorCode, once it has ended
bool cancelling             # a cancel was taken and has not yet had its effect
bool returns                # a pick has left goods in the container
int64 moves                 # made for it so far, clearing moves included
float64 accepted            # seconds since 1970
float64 ended               # seconds since 1970; 0 while it is open
Instruction[] instructions  # of a visit, what is to be done at the port; of a shipment, what was taken
string part_of              # the shipment or count that this visit was made for
int64 boost                 # added to the priority that was stated
float64 arrived             # when it began to wait for a person; 0 if it has not
float64 confirmed           # when they had finished; 0 if they have not
Reason[<=1] why             # `reason` as a code with its facts
float64 clock_steps         # seconds by which the host's clock was set while it waited
int64[] promised            # of a shipment: the pieces that are reserved or taken, for each line
Slot[] slots                # of a shipment; several if it is split
string after                # of a visit: the shipment that has to end first, so that its own has a slot
float64 expected            # when an open shipment should end; 0 if that is not known
OrderRequest[<=1] sent      # as it was sent, if `request` has been completed or amended since
string task                 # of a visit at its port: names what it asks for now
bool revised                # of a visit: its instructions have changed while a person had them
string put_back_for         # of a put-away: the cancelled shipment whose goods it returns
bool verifies               # a visit that only has the label read, and ends with that
