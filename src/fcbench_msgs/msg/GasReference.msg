# This message holds the references for the gas-conditioning bench's four outputs, with their first
# two time derivatives. The sequencer publishes it on the topic reference in every cycle.
std_msgs/Header header      # Its stamp is the time of the control cycle that the message belongs to
GasConditions value         # The reference temperature (K), pressure (Pa), humidity (fraction) and mass flow (kg/s)
GasConditions rate          # Rate of change of each reference, in its unit per second
GasConditions acceleration  # Second time derivative of each reference, in its unit per second squared
Sequence sequence           # The phase of the run, and how far the scenario has come
