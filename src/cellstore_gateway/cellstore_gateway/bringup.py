"""Adds the gateway to `up`, `demo` and the launch files, if it is asked for."""

from __future__ import annotations

from cellstore_gateway.command import PORT
from cellstore_gateway.serving import HOST, server_program
from cellstore_ros.deployment import Contribution, Deployment, Option

OPTIONS = (
    Option("gateway", False, "serve orders, stock and events over HTTP"),
    Option("gateway_host", HOST, f"the gateway's address (default: {HOST})"),
    Option("gateway_port", PORT, f"the gateway's port (default: {PORT}); 0 takes a free one"),
    Option("gateway_token_file", "", "holds a shared token for the gateway, with the role operator"),
    Option("users", "", "the users of the gateway and the browser view, as `cellstore user add` writes them"),
)


def contribute(deployment: Deployment) -> Contribution:
    from cellstore_gateway.auth.access import Access

    options = deployment.options
    if not deployment.drivers_only:
        # This makes the folder's token, which also serves a later `gateway --state`.
        Access(deployment.state, users=str(options["users"]))
    if not options["gateway"]:
        return Contribution()
    program, address = server_program(deployment, "gateway", "gateway", int(options["gateway_port"]), "/docs")
    return Contribution((program,), notices=(f"HTTP gateway: {address}",))
