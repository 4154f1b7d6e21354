"""Holds the OPC UA driver."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies

from fcbench.core.errors import InputError
from fcbench_nodes.hardware import certificates, scaling
from fcbench_nodes.hardware.channels import Channels
from fcbench_nodes.hardware.driver import Driver, LinkError, LinkTraits, Reading
from fcbench_nodes.hardware.node_map import NodeMap, Variable

_CONNECT_TIMEOUT = 5.0  # s, since a PLC is slow at public keys
# A PLC has few sessions, and one that was cut off keeps its place until this time has passed.
_SESSION_TIMEOUT = 30_000  # ms
_MAX_HEARTBEAT = 127  # so that it fits any integer type
_ADVICE = "check the address, the security, the policy and that each side trusts the other"
_INTEGER_RANGES = {  # the lowest and the highest value of each type
    **{f"Int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (16, 32, 64)},
    **{f"UInt{bits}": (0, 2**bits - 1) for bits in (16, 32, 64)},
    **{"SByte": (-128, 127), "Byte": (0, 255), "Boolean": (0, 1)},
}

# Every failure is reported once, as a LinkError.
logging.getLogger("asyncua").setLevel(logging.CRITICAL)


class OpcUaDriver(Driver):
    """Polls an OPC UA server, with one request for all reads and one for all writes.

    It does not subscribe, because a silent subscription cannot be told from a constant value.
    """

    keys = ("connection", "watchdog")
    channel_keys = ("node", *scaling.KEYS)

    def __init__(self, hardware: Channels) -> None:
        self.layout = layout = NodeMap(hardware)
        self.link_traits = LinkTraits(layout.url, layout.timeout, layout.watchdog_time, 0.02)
        self._channels = hardware
        watchdog = dict(layout.watchdog)
        self._read_variables = layout.sensors | (
            {"tripped": watchdog.pop("tripped")} if "tripped" in watchdog else {}
        )
        # Sorting puts the heartbeat last, so that it vouches for what is written before it.
        self._written_variables = layout.actuators | dict(sorted(watchdog.items()))
        self._loop: asyncio.AbstractEventLoop | None = None
        self._client: Client | None = None
        self._nodes: dict[Variable, ua.NodeId] = {}
        self._types: dict[str, ua.VariantType] = {}
        self._heartbeat_count, self._has_missed_reply = 0, False

    def read(self) -> Reading:
        reading = Reading({})
        for name, (value, problem) in self._read_values(self._read_variables).items():
            reading.sensors[name] = value
            if problem:
                reading.problems[name] = problem
        if "tripped" in reading.problems:
            raise self._failure(f"its watchdog cannot be read: {reading.problems['tripped']}")
        reading.watchdog_tripped = bool(reading.sensors.pop("tripped", 0))
        return reading

    def write(self, drives: Mapping[str, float], *, enabled: bool) -> None:
        self._heartbeat_count = self._heartbeat_count % _MAX_HEARTBEAT + 1
        values = {**drives, "enable": float(enabled), "heartbeat": self._heartbeat_count}

        def request(client: Client) -> Awaitable[list[ua.StatusCode]]:
            parameters = ua.WriteParameters()
            for name, variable in self._written_variables.items():
                raw = _to_variant(variable.scaling.to_raw(values[name]), self._types[name])
                # Many PLCs refuse a value that comes with a timestamp or a status.
                content = ua.DataValue(raw, None)
                node = self._nodes[variable]
                parameters.NodesToWrite.append(
                    ua.WriteValue(node, ua.AttributeIds.Value, None, content)
                )
            return client.uaclient.write(parameters)

        for name, status in zip(
            self._written_variables,
            self._call(request) if self._written_variables else [],
            strict=True,
        ):
            if not status.is_good():
                raise self._failure(f"it refused {name} with {status.name}")

    def read_outputs(self) -> dict[str, float]:
        return {
            name: value for name, (value, _) in self._read_values(self.layout.actuators).items()
        }

    def rehearse_write(self) -> None:
        self._read_values(self._written_variables)

    def is_driven_by_another(self) -> bool:
        heartbeat = {
            name: each for name, each in self._written_variables.items() if name == "heartbeat"
        }
        before = self._read_values(heartbeat)
        if heartbeat:
            time.sleep(self.layout.watchdog_time or 0)
        return self._read_values(heartbeat) != before

    def close(self) -> None:
        if self._loop is not None:
            if self._client is not None:
                with suppress(Exception):
                    self._loop.run_until_complete(asyncio.wait_for(self._client.disconnect(), 1))
            self._drop_connection()

    def _read_values(self, variables: Mapping[str, Variable]) -> dict[str, tuple[float, str]]:
        contents = self._call(lambda client: self._fetch(client, variables)) if variables else []
        pairs = zip(variables.items(), contents, strict=True)
        return {name: _in_si(variable, content) for (name, variable), content in pairs}

    def _fetch(
        self,
        client: Client,
        variables: Mapping[str, Variable],
        attribute: int = ua.AttributeIds.Value,
    ) -> Awaitable[list[ua.DataValue]]:
        parameters = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Neither)
        parameters.NodesToRead = [
            ua.ReadValueId(self._nodes[v], attribute) for v in variables.values()
        ]
        return client.uaclient.read(parameters)

    def _call(self, request: Callable[[Client], Awaitable[Any]]) -> Any:
        loop = self._loop = self._loop or asyncio.new_event_loop()
        is_connecting = self._client is None
        try:
            client = self._client or loop.run_until_complete(self._connect())
            is_connecting = False
            result = loop.run_until_complete(asyncio.wait_for(request(client), self.layout.timeout))
        except TimeoutError:
            if self._has_missed_reply or is_connecting:
                self._drop_connection()
            self._has_missed_reply = self._client is not None
            silence = f"no answer within {self.layout.timeout * 1000:.0f} ms"
            raise self._failure(
                f"no session came about; {_ADVICE}" if is_connecting else silence
            ) from None
        except Exception as error:  # asyncua passes on whatever its sockets and ciphers raise
            self._drop_connection()
            raise self._failure(_explain(error, is_connecting=is_connecting)) from None
        self._has_missed_reply = False
        return result

    async def _connect(self) -> Client:
        layout, secrets = self.layout, self.layout.credentials.read()
        client = self._client = Client(
            layout.url, _CONNECT_TIMEOUT, watchdog_intervall=_SESSION_TIMEOUT / 1000
        )
        client.name = client.description = "fcbench"
        client.session_timeout = _SESSION_TIMEOUT
        if layout.mode:
            key = certificates.read_key(layout.files["private_key"], secrets.private_key_password)
            client_certificate, server_certificate = (
                certificates.read_certificate(layout.files[name])
                for name in ("certificate", "server_certificate")
            )
            client.application_uri = certificates.application_uri(client_certificate)
            await client.set_security(
                getattr(security_policies, f"SecurityPolicy{layout.policy}"),
                certificates.as_der(client_certificate),
                key,
                server_certificate=certificates.as_der(server_certificate),
                mode=ua.MessageSecurityMode[layout.mode],
            )
        if secrets.user:
            client.set_user(secrets.user)
            client.set_password(secrets.password)
        await client.connect()
        await self._resolve_nodes(client)
        return client

    async def _resolve_nodes(self, client: Client) -> None:
        """Finds each variable's node ID and type, and checks that the outputs can be written.

        This is done for each session, since a namespace's index may change.
        """
        namespaces = await client.get_namespace_array()
        for name, variable in (*self._read_variables.items(), *self._written_variables.items()):
            if isinstance(variable.namespace, str) and variable.namespace not in namespaces:
                raise InputError(f"it has no namespace {variable.namespace}, of {name}")
            self._nodes[variable] = variable.node_id(namespaces)
        if not self._written_variables:
            return
        values = await self._fetch(client, self._written_variables)
        rights = await self._fetch(client, self._written_variables, ua.AttributeIds.UserAccessLevel)
        for (name, variable), value, right in zip(
            self._written_variables.items(), values, rights, strict=True
        ):
            if right.Value is None or right.Value.Value is None:
                raise InputError(f"the node of {name} is no variable: {_status(right)}")
            if not right.Value.Value & ua.AccessLevel.CurrentWrite.mask:
                raise InputError(f"this user may not write {name}")
            kind = value.Value.VariantType if value.Value else ua.VariantType.Null
            if kind == ua.VariantType.Null:
                kind = await client.get_node(self._nodes[variable]).read_data_type_as_variant_type()
            if kind.name not in (*_INTEGER_RANGES, "Float", "Double") or (
                kind == ua.VariantType.Boolean and not variable.is_switch
            ):
                raise InputError(f"the node of {name} is a {kind.name}, which cannot hold it")
            self._types[name] = kind
        self._check_safe_values()

    def _check_safe_values(self) -> None:
        for name, channel in self._channels.actuators.items():
            raw = self._written_variables[name].scaling.to_raw(channel.safe)
            if not math.isclose(_to_variant(raw, self._types[name]).Value, raw, abs_tol=0.51):
                raise InputError(
                    f"the safe value of {name} does not fit a {self._types[name].name}"
                )

    def _drop_connection(self) -> None:
        loop, self._loop = self._loop, None
        if self._client is not None:
            with suppress(Exception):
                self._client.disconnect_socket()
        self._client = None
        if loop is not None:
            tasks = asyncio.all_tasks(loop)
            for task in tasks:
                task.cancel()
            loop.run_until_complete(
                asyncio.wait([*tasks, loop.create_task(asyncio.sleep(0))], timeout=0.1)
            )
            loop.close()

    def _failure(self, cause: str) -> LinkError:
        return LinkError(f"{self.link_traits.address}: {cause}")


def _explain(error: Exception, *, is_connecting: bool) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, ua.UaStatusCodeError):
        return f"it answered {ua.StatusCode(error.code).name}"
    if isinstance(error, ConnectionRefusedError) or (isinstance(error, OSError) and error.errno):
        return f"no connection ({error.strerror})"
    if is_connecting:
        return f"it broke off; {_ADVICE}"
    return "it closed the connection"


def _status(content: ua.DataValue) -> str:
    return (
        ""
        if content.StatusCode is None or content.StatusCode.is_good()
        else content.StatusCode.name
    )


def _in_si(variable: Variable, content: ua.DataValue) -> tuple[float, str]:
    if status := _status(content):
        return math.nan, f"the server says {status}"
    raw = content.Value.Value if content.Value else None
    if not isinstance(raw, int | float):
        return math.nan, f"a {type(raw).__name__}, not a number"
    if isinstance(raw, bool) and not variable.is_switch:
        return math.nan, "a Boolean, not a number"
    return variable.scaling.to_si(raw)


def _to_variant(raw: float, kind: ua.VariantType) -> ua.Variant:
    if kind.name not in _INTEGER_RANGES:
        return ua.Variant(float(raw), kind)
    integer = round(min(max(raw, _INTEGER_RANGES[kind.name][0]), _INTEGER_RANGES[kind.name][1]))
    return ua.Variant(bool(integer) if kind == ua.VariantType.Boolean else integer, kind)
