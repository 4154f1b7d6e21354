# This message holds the estimated outputs and states of the coolant loop. The observer publishes it
# on the topic estimate in every cycle. A model correction of zero means that the parameter file is
# right. The fields that the reduced model lacks are zero with that model.
std_msgs/Header header            # Its stamp is the time of the control cycle that the message belongs to
float64 outlet_temperature        # Coolant temperature at the stack outlet, in K
float64 temperature_difference    # Coolant temperature at the stack inlet minus that at the outlet, in K; negative under load
float64 inlet_temperature         # Coolant temperature at the stack inlet, in K
float64 waste_heat                # Waste heat of the stack, in W
float64 radiator_temperature      # Coolant temperature at the radiator outlet, in K
float64 wall_temperature          # Temperature of the radiator's wall, in K
float64 intercooler_temperature   # Coolant temperature at the intercooler outlet, in K (full model only)
float64 outward_pipe_temperature  # State of the transport delay from the stack to the radiator, in K (full model only)
float64 return_pipe_temperature   # State of the transport delay from the radiator back to the stack, in K (full model only)
float64 delayed_pump              # State of the pump's dead time, as a fraction of the full pump command (full model only)
float64 coolant_flow              # Mass flow of coolant through the stack, in kg/s (full model only)
float64 heat_bias                 # Model correction for the waste heat: natural logarithm of actual over modelled, dimensionless
float64 radiator_bias             # Model correction for the radiator's effectiveness: natural logarithm of actual over modelled, dimensionless
