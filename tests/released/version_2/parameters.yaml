version: 2
plant: gas_conditioning
based_on: steel
parameters: {volume: 3.4 L, wall_capacity: 1250 J/K, heat_loss: 0.5 W/K}
