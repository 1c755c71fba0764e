"""Adds the gateway and the sender of webhooks to `up`, `demo` and the launch files, if they are asked for."""

from __future__ import annotations

from pathlib import Path

from cellstore_gateway.command import PORT
from cellstore_gateway.notify_command import SECRET_FILE, checked_secret
from cellstore_gateway.serving import HOST, server_program
from cellstore_ros.deployment import Contribution, Deployment, Option, Program

OPTIONS = (
    Option("gateway", False, "serve orders, stock and events over HTTP"),
    Option("gateway_host", HOST, f"the gateway's address (default: {HOST})"),
    Option("gateway_port", PORT, f"the gateway's port (default: {PORT}); 0 takes a free one"),
    Option("gateway_token_file", "", "holds a shared token for the gateway, with the role operator"),
    Option("users", "", "the users of the gateway and the browser view, as `cellstore user add` writes them"),
    Option("notify", "", "post the host's feed to this address"),
    Option("notify_secret_file", "", f"signs those posts (default: {SECRET_FILE} in the state folder)"),
)


def contribute(deployment: Deployment) -> Contribution:
    from cellstore_gateway.auth.access import Access

    options = deployment.options
    if not deployment.drivers_only:
        # This makes the folder's token, which also serves a later `gateway --state`.
        Access(deployment.state, users=str(options["users"]))
    programs, notices = list[Program](), list[str]()
    if options["gateway"]:
        program, address = server_program(
            deployment, "gateway", "gateway", int(options["gateway_port"]), "/docs"
        )
        programs, notices = [program], [f"HTTP gateway: {address}"]
    if (url := str(options["notify"])) and not deployment.drivers_only:
        secret = Path(str(options["notify_secret_file"]) or deployment.state / SECRET_FILE).absolute()
        checked_secret(url, secret)
        flags = (f"--secret-file={secret}", f"--namespace={deployment.namespace}", *deployment.network_flags)
        programs.append(Program.of_command("notify", "notify", url, *flags))
        notices.append(f"webhooks are signed with the secret in {secret}")
    return Contribution(tuple(programs), notices=tuple(notices))
