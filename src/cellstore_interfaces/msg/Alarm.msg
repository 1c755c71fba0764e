# Something that a person should see to, from its start until it is cleared.
string code     # such as fault or no_exit; docs/host.md lists them
string subject  # tells several alarms of one code apart
string text     # what is wrong
Reason why      # `text` as a code with its facts
float64 since   # seconds since 1970
