"""A component behind grpc4bmi, for hosts in other processes and languages."""

from __future__ import annotations

import ipaddress
import logging
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from sermeq._base.defaults import LOOPBACK, PORT
from sermeq._base.errors import InputError, NotRunningError, require_extra
from sermeq._bmi.choice import BmiModel, ComponentChoice, choose_component
from sermeq._io.files import PathLike

_GRPC_OPTIONS = (
    ("grpc.so_reuseport", 0),  # Or else two servers share a port, and each gets some of the calls.
    ("grpc.max_receive_message_length", 2**31 - 1),  # The default, 4 MB, is 724 x 724 cells.
)
_SHUTDOWN_GRACE = 5.0  # s, for a call under way
_log = logging.getLogger("sermeq")


class Server:
    """A running server. As a context manager, it stops on the way out.

    Attributes:
        address: The HOST:PORT that a client connects to.
        name: The component's name.
    """

    def __init__(self, server: Any, address: str, name: str) -> None:
        self._server, self.address, self.name = server, address, name

    def wait(self) -> None:
        """Block until the server is stopped, or the process is interrupted."""
        self._server.wait_for_termination()

    def stop(self) -> None:
        self._server.stop(_SHUTDOWN_GRACE).wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.stop()


def serve(
    config: PathLike | None = None,
    *,
    host: str = LOOPBACK,
    port: int = PORT,
    component: ComponentChoice = None,
) -> Server:
    """Offer a component over grpc4bmi, from a background thread.

    Args:
        config: The component starts from this, and again whenever a client calls `initialize`
            with no file. Without it, the component waits for a client's `initialize`.
        host: The address to listen on. Clients are not authenticated.
        port: The port to listen on. 0 takes any free one.
        component: A BMI class, its name if it is one of ours, or "module:Class". By default,
            the component whose keys the config has.

    Raises:
        InputError: The config is wrong, or the address cannot be used.
    """
    require_extra("serve", "grpc", "grpc4bmi")
    import grpc
    from grpc4bmi import bmi_pb2, bmi_pb2_grpc
    from grpc_reflection.v1alpha import reflection

    interface = _listening_address(host, port)
    model = choose_component(config, component)()
    default = str(Path(config).absolute()) if config else ""
    if default:
        model.initialize(default)

    # One worker, because a model takes one call at a time.
    server = grpc.server(ThreadPoolExecutor(max_workers=1), options=_GRPC_OPTIONS)
    bmi_pb2_grpc.add_BmiServiceServicer_to_server(_servicer(model, default), server)
    services = [service.full_name for service in bmi_pb2.DESCRIPTOR.services_by_name.values()]
    reflection.enable_server_reflection([*services, reflection.SERVICE_NAME], server)
    try:
        port = server.add_insecure_port(f"{interface}:{port}")
    except RuntimeError:
        raise InputError(
            f"cannot listen on {interface}:{port}; choose another port, or 0 for any free one, "
            "and a host that is this machine"
        ) from None
    server.start()
    return Server(server, f"{interface}:{port}", model.get_component_name())


def _listening_address(host: str, port: int) -> str:
    """The host's numeric address, so that the address reported is the one listened on."""
    if not 0 <= port <= 65535:
        raise InputError(f"port: {port} is outside 0 to 65535; 0 takes any free one")
    try:
        address = ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        address = ipaddress.ip_address(_resolve_host(host))
    if not address.is_loopback:
        _log.warning(
            "Whoever can reach %s can run the model, and read and write files as you.", address
        )
    return f"[{address}]" if address.version == 6 else str(address)


def _resolve_host(host: str) -> str:
    if host.strip():  # To a socket, an empty name is every interface.
        with suppress(OSError, UnicodeError):
            return socket.gethostbyname(host)
    raise InputError(f"host: '{host}' is not known; give an address such as {LOOPBACK}")


def _servicer(model: BmiModel, default_config: str) -> Any:
    """grpc4bmi's server, with a default config and a status code for each of our errors."""
    import grpc
    from grpc4bmi.bmi_grpc_server import BmiServer

    class Servicer(BmiServer):  # type: ignore[misc]
        def initialize(self, request: Any, context: Any) -> Any:
            request.config_file = request.config_file or default_config
            return super().initialize(request, context)

        def exception_handler(self, error: Exception, context: Any) -> None:
            """A client's mistake is no fault of the server's, and needs no traceback here."""
            if isinstance(error, InputError):
                context.abort(grpc.StatusCode.INVALID_ARGUMENT, str(error))
            if isinstance(error, NotRunningError):
                context.abort(grpc.StatusCode.FAILED_PRECONDITION, str(error))
            if isinstance(error, NotImplementedError):
                context.abort(grpc.StatusCode.UNIMPLEMENTED, str(error))
            super().exception_handler(error, context)

    return Servicer(model)
