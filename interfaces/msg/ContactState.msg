# The collision state and the contacts at one sample. Treat UNKNOWN as unsafe.
# While there is no estimate, UNKNOWN is sent at 50 Hz, and all numbers are NaN.

uint8 UNKNOWN = 0
uint8 CLEAR = 1
uint8 COLLISION = 2

std_msgs/Header header           # The sample's stamp, and the base link.
uint8 status
string reason                    # Why the status is UNKNOWN. Otherwise it is empty.
float64 margin                   # A collision starts when this passes 1.
float64[] residual               # The external force on each coordinate. NaN if not observed.

string[] contact_frames          # The following arrays have one entry for each.
geometry_msgs/Wrench[] wrenches  # Along the base link's axes. Torque is about the contact point.
float64[] force_errors           # The expected error of each force, in N.
bool[] in_contact                # False also where the force is not observable: see force_errors.
