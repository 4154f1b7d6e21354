# The air side of a polarisation curve: up and down through the currents of a 50-cell stack, at a
# stoichiometry of 1.8. Each 25 A takes 2.892 kg/h of dry air, and the least is that of 50 A.
version: 3
plant: gas_conditioning
model: steel
seed: 1
start: {temperature: 70 degC, pressure: 1.5 bar, humidity: 50 %, dry_flow: 5.784 kg/h}
procedure:
  - name: 50 A up to 250 A
    sweep:
      pressure: {from: 1.5 bar, to: 2 bar, points: 5}
      dry_flow: {from: 5.784 kg/h, to: 28.92 kg/h, points: 5}
    over: 8 s
    until: stable
    timeout: 2 min
    record: 10 s
  - name: 200 A down to 50 A
    sweep:
      pressure: {from: 1.875 bar, to: 1.5 bar, points: 4}
      dry_flow: {from: 23.136 kg/h, to: 5.784 kg/h, points: 4}
    over: 8 s
    until: stable
    timeout: 2 min
    record: 10 s
