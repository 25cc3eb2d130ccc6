# One finished move of a program.
builtin_interfaces/Time stamp
unique_identifier_msgs/UUID goal_id  # The RunProgram goal.
uint32 number         # From 1.
uint32 line           # In the program file.
float64 target        # rad, not wrapped
ExactAngle exact_target
int64 target_counts
int64 command_counts  # After backlash compensation.
string approach       # "up" or "down"
float64 duration      # s
float64 measured      # rad; NaN when measured_by is "none"
float64 error         # rad, measured - target; NaN when measured_by is "none"
string measured_by    # "simulation", "instrument", "table_encoder", "motor_encoder" or "none"
float64 clamp_shift   # rad: how far the closing clamp turned the table; NaN without a table encoder
