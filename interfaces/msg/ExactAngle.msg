# An angle without rounding: degrees + numerator / denominator.
# A denominator of 0 means that no angle is given.
int64 degrees
int64 numerator
int64 denominator
