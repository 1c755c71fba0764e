# A shipment's place at a station.
string port        # the station
int64 number       # from 1
float64 since      # seconds since 1970
bool granted true  # until then the shipment is next for this slot, and its containers set out
