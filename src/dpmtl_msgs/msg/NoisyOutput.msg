# One step's state with differential-privacy noise. A resend carries the same noise.
# A robot with alternatives reports the state that it would have on the first of them.

string mission              # names this run; the same on every host
string scenario             # digest of the scenario that the sender loaded
string agent
int32 step                  # 0 at the start of the mission, negative during warm-up
float64[4] output           # x, y (m), vx, vy (m/s) in the world frame, each plus N(0, sigma^2)
float64 sigma               # m and m/s
int32 plan                  # take_over of the plan that the robot runs from this step; -1: none
