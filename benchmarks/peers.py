"""Runs the peers of the offline speed benchmarks: python-control and do-mpc."""

import time
import warnings

import casadi as ca
import control
import numpy as np

from fcbench.core.block import PERIOD
from fcbench.core.table import Table
from fcbench.loop.offline import OfflineLoop
from fcbench.loop.schedule import plan_schedule
from fcbench.physics.integration import advance


def _flat(name):
    return name.replace(".", "_")


def loop_in_python_control(scenario, ours):
    """Runs the rig's loop as ``nlsys`` blocks, and returns the run and the seconds that it took.

    Each block evaluates fcbench's own compiled equations, so the peer pays only for its framework.
    It is also spared the supervisor, and given the references and the noise ready made.
    """
    blocks = OfflineLoop(scenario).blocks
    plant, controller = blocks.pop("plant_simulator")._plant, blocks.pop("controller")._active.block
    del blocks["supervisor"], blocks["sequencer"]
    fed_back = [
        n
        for b in blocks.values()
        for n in b.outputs
        if n.endswith(("drive", "applied", "lower", "upper"))
    ]

    def as_system(block, stateful):
        def evaluate(t, x, u):
            stateful._memory[:] = x
            return block.step(u)

        def update(t, x, u, _):
            evaluate(t, x, u)
            return stateful._memory.copy()

        inputs = [_flat(n) + "_before" * (n in fed_back) for n in block.inputs]
        system = control.nlsys(
            update,
            lambda t, x, u, _: np.nan_to_num(evaluate(t, x, u)),
            inputs=inputs,
            outputs=list(map(_flat, block.outputs)),
            states=len(stateful._initial),
            dt=PERIOD,
        )
        return system, stateful._initial

    parts = [as_system(b, b) for b in (plant, *blocks.values())]
    (quick, _), (heater, _) = controller._parts
    parts += [as_system(quick, quick._linearisation), as_system(heater, heater)]
    names = list(map(_flat, fed_back))
    delay = control.nlsys(
        lambda t, x, u, _: u,
        lambda t, x, u, _: x,
        inputs=names,
        outputs=[f"{n}_before" for n in names],
        states=len(names),
        dt=PERIOD,
    )
    parts.append((delay, ours.select(fed_back).rows[0]))

    noise = [name for name in plant.inputs if name.endswith(".noise")]
    draws = np.random.default_rng(scenario.seed).standard_normal((len(ours), len(noise)))
    given = ours.extend(dict(zip(noise, draws.T, strict=True)))
    read = {name for system, _ in parts for name in system.input_labels}
    external = [
        n
        for n in given.names
        if _flat(n) in read and (n in ("time", "phase") or ".reference" in n or n in noise)
    ]
    outputs = scenario.plant.outputs
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loop = control.interconnect(
            [s for s, _ in parts],
            inplist=list(map(_flat, external)),
            outlist=list(outputs),
            check_unused=False,
        )
    began = time.perf_counter()
    initial = np.concatenate([x for _, x in parts])
    response = control.input_output_response(
        loop, ours["time"], given.select(external).rows.T, initial
    )
    return Table(outputs, response.outputs.T), time.perf_counter() - began


def bare_model_in_python_control(duration):
    """Returns the seconds taken to step the design model alone at 100 Hz, in NumPy with RK4."""
    lags, gas, heat = (
        np.array([0.08, 2.5, 0.3, 0.3]),
        np.array([287.1, 461.5]),
        np.array([1007.0, 1880.0]),
    )

    def rates(x, u):
        air, vapour, temperature, gas_flow, gas_temperature, steam_flow, area = x
        mass = air + vapour
        r, cp = (air * gas[0] + vapour * gas[1]) / mass, (air * heat[0] + vapour * heat[1]) / mass
        k, pressure = cp / (cp - r), mass * r * temperature / 2972.34e-6
        ratio = max(101325 / pressure, (2 / (k + 1)) ** (k / (k - 1)))
        flow = (
            area
            * pressure
            * np.sqrt(
                2 / (r * temperature) * k / (k - 1) * (ratio ** (2 / k) - ratio ** ((k + 1) / k))
            )
        )
        air_out, vapour_out = flow * air / mass, flow * vapour / mass
        power = 0.003 * (
            gas_flow * (1007 * gas_temperature - 719.9 * temperature)
            - air_out * 287.1 * temperature
        )
        power += 0.01 * (
            steam_flow * (1880 * 379.15 - 1418.5 * temperature) - vapour_out * 461.5 * temperature
        )
        return np.array(
            [
                gas_flow - air_out,
                steam_flow - vapour_out,
                power / (mass * (cp - r)),
                *((u - x[3:]) / lags),
            ]
        )

    def update(t, x, u, _):
        k1 = rates(x, u)
        k2 = rates(x + PERIOD / 2 * k1, u)
        k3 = rates(x + PERIOD / 2 * k2, u)
        return x + PERIOD / 6 * (k1 + 2 * k2 + 2 * k3 + rates(x + PERIOD * k3, u))

    inputs, times = np.array([5.32e-3, 320.4, 2.36e-4, 1.784e-5]), np.arange(0, duration, PERIOD)
    system = control.nlsys(update, None, states=7, inputs=4, dt=PERIOD)
    began = time.perf_counter()
    control.input_output_response(
        system, times, np.tile(inputs[:, None], len(times)), [4.35e-3, 1.93e-4, 333.15, *inputs]
    )
    return time.perf_counter() - began


def model_predictive(scenario, interval=0.1, horizon=10):
    """Runs do-mpc on the design model, and returns the errors and the seconds of each step.

    It sees the true state and the coming reference, and has no observer to run.
    """
    warnings.simplefilter("ignore")  # do-mpc warns of optional features and of NumPy
    import do_mpc

    envelope, outputs = scenario.plant.envelope(scenario), scenario.plant.outputs
    ours, start = envelope.model, envelope.equilibrium(scenario.first_target)
    model = do_mpc.model.Model("continuous")
    x, u = model.set_variable("_x", "x", (7, 1)), model.set_variable("_u", "u", (4, 1))
    reference = model.set_variable("_tvp", "reference", (4, 1))
    state, command = x * ours.state_scale, u * ours.input_scale
    model.set_rhs("x", ours.dynamics(state, command) / ours.state_scale)
    tolerances = ca.DM([scenario.tolerances[name] for name in outputs])
    model.set_expression(
        "cost", ca.sumsqr((ours.at(ours.select(outputs), state) - reference) / tolerances)
    )
    model.setup()

    mpc = do_mpc.controller.MPC(model)
    mpc.set_param(n_horizon=horizon, t_step=interval, store_full_solution=False)
    mpc.settings.supress_ipopt_output()
    mpc.set_objective(lterm=model.aux["cost"], mterm=model.aux["cost"])
    mpc.set_rterm(u=1.0)
    limits = np.array([ours.limits[name] for name in ours.inputs]) / ours.input_scale[:, None]
    mpc.bounds["lower", "_u", "u"], mpc.bounds["upper", "_u", "u"] = limits.T
    trajectory, preview = plan_schedule(scenario).trajectory(), mpc.get_tvp_template()

    def coming(now):
        for k, values in enumerate(
            trajectory.sample(float(np.ravel(now)[0]) + interval * np.arange(horizon + 1))[0].T
        ):
            preview["_tvp", k, "reference"] = values
        return preview

    mpc.set_tvp_fun(coming)
    mpc.setup()
    mpc.x0, mpc.u0 = start.x / ours.state_scale, start.u / ours.input_scale
    mpc.set_initial_guess()

    cycles = round(interval / PERIOD)
    plant = ca.Function(
        "plant", [ours.x, ours.u], [advance(ours, ours.x, ours.u, PERIOD), ours.select(outputs)]
    ).mapaccum(cycles)
    true, errors, seconds = start.x, [], []
    for now in np.arange(0, scenario.duration, interval):
        began = time.perf_counter()
        chosen = mpc.make_step(true / ours.state_scale)[:, 0] * ours.input_scale
        seconds.append(time.perf_counter() - began)
        states, values = (part.full() for part in plant(true, chosen))
        errors.append(values - trajectory.sample(now + PERIOD * np.arange(cycles))[0])
        true = states[:, -1]
    return np.hstack(errors), seconds
