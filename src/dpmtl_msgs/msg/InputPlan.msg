# One robot's nominal path for the whole mission of H steps, the part already driven included.
# In step k the robot applies u = inputs[k] + K (x - x*), where x* starts from states[k].

string mission              # names this run; the same on every host
string scenario             # digest of the scenario that the sender loaded
string agent
string fleet                # the same in all plans that one solve made and checked together
int32 take_over             # the step from which this plan runs; also its identity
int32[] earlier             # take_over of each plan that the robot ran before, oldest first
float64[] inputs            # H rows of ax, ay (m/s^2)
float64[] states            # H + 1 rows of x, y (m), vx, vy (m/s); jumps at each take-over
float64[] position_margin   # H + 1 radii (m) of the error at each step
float64[] velocity_margin   # H + 1 radii (m/s)
float64[] position_margin_between  # H radii (m) of the error throughout each step
float64[] velocity_margin_between  # H radii (m/s)

# A robot with n alternatives: inputs and states are the first one's, and these are the others', in
# the scenario's order. All share the margins. The robot repeats them all, whichever it follows.
float64[] other_inputs      # (n - 1) H rows of ax, ay (m/s^2); empty with no alternatives
float64[] other_states      # (n - 1)(H + 1) rows of x, y (m), vx, vy (m/s)
