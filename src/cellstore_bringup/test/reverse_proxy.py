"""A real nginx on loopback, in front of a server."""

import re
import shutil
import socket
import subprocess
from contextlib import contextmanager, suppress

import pytest
from live_system import CONFIG, wait_for

_MANUAL = re.search(r"```nginx\n(.*?)```", (CONFIG.parent / "docs/access.md").read_text("utf-8"), re.DOTALL)[
    1
]
FROM_THE_MANUAL = "\n".join(line for line in _MANUAL.splitlines()[1:-1] if "proxy_pass" not in line)
_TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


def _listens(port):
    with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
        return True


@contextmanager
def nginx(folder, upstream, path, tls, settings=""):
    """Yields the address under which it serves `upstream`. It has no setting but `proxy_pass` and these."""
    if not (program := shutil.which("nginx") or shutil.which("/usr/sbin/nginx")):
        pytest.skip("nginx is not installed")
    with socket.create_server(("127.0.0.1", 0)) as trial:
        port = trial.getsockname()[1]
    listen = f"listen 127.0.0.1:{port};"
    if tls:
        request = (
            "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key.pem -out certificate.pem"
        )
        subprocess.run(request.split(), cwd=folder, check=True, capture_output=True)
        listen = f"listen 127.0.0.1:{port} ssl; ssl_certificate certificate.pem; ssl_certificate_key key.pem;"
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid nginx.pid; events {{}}
        http {{
            access_log access.log; {" ".join(f"{kind}_temp_path {kind};" for kind in _TEMPORARY)}
            server {{ {listen} location {path} {{ proxy_pass {upstream}; {settings} }} }}
        }}""")
    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            wait_for(lambda: process.poll() is not None or _listens(port))
            yield f"{'https' if tls else 'http'}://127.0.0.1:{port}{path}"
        finally:
            process.terminate()
