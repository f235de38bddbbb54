# A hub's belief about its robot, from the noisy reports alone.

string mission              # names this run; the same on every host
string scenario             # digest of the scenario that the sender loaded
string agent
int32 step                  # the step that the estimate is for
float64[4] state            # x, y (m), vx, vy (m/s)
float64[16] covariance      # row-major; m^2, m^2/s, m^2/s^2
int32 plan                  # take_over of the plan that the robot runs from this step; -1: none
int32 reports               # how many reports the estimate rests on
bool consistent             # false once the reports show that the robot has left its model
