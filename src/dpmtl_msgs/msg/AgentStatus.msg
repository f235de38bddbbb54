# A robot's heartbeat. Only a halt, a hold, a doubt and the time WAITING can depend on its true state.

uint8 WAITING=0             # standing, with no plan
uint8 READY=1               # holds the first plan
uint8 RUNNING=2             # knows the start time; moves from then on
uint8 FINISHED=3            # drove its plan to the end, inside its tube
uint8 HALTED=4              # brakes or stands, and will not resume

string mission              # names this run; the same on every host
string scenario             # digest of the scenario that the sender loaded
string agent
float64 time                # s on the robot's clock, rounded down to the heartbeat, unless it is
                            # news of a hold; if HALTED, when
uint8 state
int32 step                  # the latest step that has begun and been reported
int32 plan                  # take_over of the plan that it runs; -1: none
string fleet                # of the newest plan that it holds, running or not yet; empty: none
float64 start_time          # s on the robots' clocks at step 0; NaN: not known
float64 sigma               # m and m/s of noise on its reports; 0: it sends none
bool seeded                 # its noise comes from a seed, so the run is not private
string detail               # why it halted, refused the latest plan, or does not report yet

# Holding: the fleet slows its shared clock. docs/faults.md describes it.
float64[] clock_changes     # as in MissionStatus; the newest list that this robot knows
string hold_cause           # of the latest hold in that list
string holding              # why this robot cannot go on now; empty if it can
float64 standing_at         # s of mission time at which it stands in a hold; NaN: it does not
float64 ramp                # s that it needs to slow to a stop, on any of its alternatives
float64[] places            # a row for each alternative: planned x, y (m), vx, vy (m/s), margin (m)
string doubt                # why it cannot stand behind the guarantee; empty if it can
