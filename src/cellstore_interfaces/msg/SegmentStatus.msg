# A bus segment, as the state node sees it.
string name      # as in the warehouse file
string problem   # why none of its cells can be used; empty if they can
bool simulated   # false for real drives
float64 speed    # how many times as fast as the warehouse file says its drives run
Reason[<=1] why  # `problem` as a code with its facts
