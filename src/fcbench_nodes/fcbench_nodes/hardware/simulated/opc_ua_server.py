"""Serves a simulated device's variables over OPC UA on 127.0.0.1."""

import hmac
import math
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager

from fcbench.core.errors import InputError
from fcbench_nodes.hardware import certificates
from fcbench_nodes.hardware.channels import Device
from fcbench_nodes.hardware.node_map import NodeMap, Variable
from fcbench_nodes.hardware.simulated.modbus_server import HOST


class Variables:
    """Holds a simulated OPC UA device's process image."""

    def __init__(self, device: Device) -> None:
        self.layout = layout = NodeMap(device)
        self.shown = layout.sensors | {n: v for n, v in layout.watchdog.items() if n == "tripped"}
        self.written = layout.actuators | {
            n: v for n, v in layout.watchdog.items() if n != "tripped"
        }
        self.values = dict.fromkeys(self.shown, math.nan)
        first = device.safe_values | {"enable": 0.0, "heartbeat": 0.0}
        self.raw = {name: each.scaling.to_raw(first[name]) for name, each in self.written.items()}
        self.writes = 0

    def show(self, sensors: Mapping[str, float], *, is_tripped: bool) -> None:
        """Stores the sensors' values, given in SI, and whether the watchdog has tripped."""
        self.values = {**sensors, "tripped": is_tripped}

    def orders(self) -> dict[str, float]:
        """Returns what the client has written: each output in SI, and the watchdog's signals."""
        return {name: each.scaling.to_si(self.raw[name])[0] for name, each in self.written.items()}


class _Users(UserManager):
    """Admits the hardware file's certificate and user, and nobody else."""

    def __init__(self, layout: NodeMap) -> None:
        self._secrets = layout.credentials.read()
        client_file = layout.files.get("certificate")
        self._certificate = client_file and certificates.as_der(
            certificates.read_certificate(client_file)
        )

    def get_user(
        self, iserver: Any, username: Any = None, password: Any = None, certificate: Any = None
    ) -> User | None:
        is_known = (username or "") == self._secrets.user and hmac.compare_digest(
            (password or "").encode(), self._secrets.password.encode()
        )
        is_trusted = not self._certificate or certificate == self._certificate
        return User(role=UserRole.User) if is_known and is_trusted else None


@asynccontextmanager
async def on_opc_ua(image: Variables, port: int) -> AsyncIterator[str]:
    """Serves this device over OPC UA while the context lasts, and gives the URL."""
    layout = image.layout
    if layout.mode:
        # A real PLC's certificate has no key beside it, and so is neither used nor replaced.
        certificate_file, key = (
            (path := layout.files["server_certificate"]),
            path.with_suffix(".simulated.pem"),
        )
        certificates.make_certificate(certificate_file, key, "simulated-plc")
        certificates.make_certificate(
            layout.files["certificate"], layout.files["private_key"], "client"
        )
    server = Server(user_manager=_Users(layout))
    await server.init()
    server.set_endpoint(f"opc.tcp://{HOST}:{port}")
    policy = f"{layout.policy}_{layout.mode}" if layout.mode else "NoSecurity"
    server.set_security_policy([ua.SecurityPolicyType[policy]])
    if layout.mode:
        certificate = certificates.read_certificate(certificate_file)
        await server.set_application_uri(certificates.application_uri(certificate))
        await server.load_certificate(certificates.as_der(certificate), "der")
        await server.load_private_key(certificates.read_key(key, ""), format="der")
    await _add_variables(server, image)
    try:
        await server.start()
    except OSError:
        raise InputError(f"cannot listen on {HOST}:{port}; is another PLC running?") from None
    try:
        listener: Any = server.bserver
        yield f"opc.tcp://{HOST}:{listener.port}"
    finally:
        await server.stop()


async def _add_variables(server: Server, image: Variables) -> None:
    variables = (*image.shown.items(), *image.written.items())
    for _, variable in variables:
        if isinstance(variable.namespace, str):
            await server.register_namespace(variable.namespace)
    while len(namespaces := await server.get_namespace_array()) <= max(
        each.namespace if isinstance(each.namespace, int) else 0 for _, each in variables
    ):
        await server.register_namespace(f"urn:fcbench:{len(namespaces)}")
    folder = await server.nodes.objects.add_folder(1, "Bench")

    def read(name: str, variable: Variable, *_: Any) -> ua.DataValue:
        if math.isnan(value := image.values[name]):
            return ua.DataValue(
                StatusCode=ua.StatusCode(ua.UInt32(ua.StatusCodes.BadSensorFailure))
            )
        return ua.DataValue(_variant(name, variable, variable.scaling.to_raw(value)))

    def write(name: str, kind: ua.VariantType, node: Any, attribute: Any, content: Any) -> None:
        if content.Value.VariantType != kind:
            raise ServiceError(ua.StatusCodes.BadTypeMismatch)
        node.attributes[attribute].value = content
        image.raw[name], image.writes = float(content.Value.Value), image.writes + 1

    for number, (name, variable) in enumerate(variables):
        is_written = number >= len(image.shown)
        initial = _variant(name, variable, image.raw[name] if is_written else 0.0)
        node = await folder.add_variable(variable.node_id(namespaces), f"1:{name}", initial)
        if is_written:
            await node.set_writable()
            server.set_attribute_value_setter(
                node.nodeid, partial(write, name, initial.VariantType)
            )
        else:
            server.set_attribute_value_callback(node.nodeid, partial(read, name, variable))


def _variant(name: str, variable: Variable, raw: float) -> ua.Variant:
    if name == "heartbeat":
        return ua.Variant(int(raw), ua.VariantType.UInt16)
    if variable.is_switch and raw in (0, 1):
        return ua.Variant(bool(raw), ua.VariantType.Boolean)
    return ua.Variant(float(raw), ua.VariantType.Float)
