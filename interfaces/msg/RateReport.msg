# How well one rate step of a program was held.
uint32 line            # In the program file.
float64 velocity       # rad/s, as commanded
float64 duration       # s, of the measurement
float64 mean_velocity  # rad/s; NaN when measured_by is "none"
float64 ripple         # rad/s, the standard deviation of the rate over each window; NaN if not measured
float64 ripple_window  # s; NaN with the ripple
string measured_by
