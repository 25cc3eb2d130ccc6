uint32 nest      # From 1, as in the URDF.
string station   # Where it is, or is on its way to.
uint64 part      # 0 when it is empty.
string label
bool rejected
string[] done    # The stations that have finished with the part.
bool working
bool doubtful    # The work here was broken off, and an operator must say what became of it.
