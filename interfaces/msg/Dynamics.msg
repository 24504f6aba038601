# The equations of motion at one sample: H dv/dt + C v + g = tau + tau_ext.

std_msgs/Header header     # The sample's stamp, and the base link.
string[] name              # The n coordinates, in order.
float64[] position         # q. A floating base has seven numbers in front, which are the identity.
float64[] velocity         # v, n numbers.
float64[] mass_matrix      # H, n by n, row-major.
float64[] coriolis_matrix  # C, n by n, row-major.
float64[] gravity          # g, n numbers.
