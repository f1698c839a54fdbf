"""The recipes in cluster/, against stand-ins for sshd and sbatch that run jobs on loopback."""

import asyncio
import contextlib
import os
import sys

import asyncssh
import pytest
from distributed import Security

from tests.faults import SWEEP, reference
from tests.support import ROOT, bits, started, write, write_model

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-ins are shell scripts")


@pytest.fixture
def expected(here):
    write_model("model.py", "pass")
    return reference(write("sweep.toml", SWEEP))


def test_slurm(expected, here):
    write("bin/sbatch", '#!/bin/sh\ncp "$1" job.sh\nsetsid sh job.sh >job.log 2>&1 &\necho $!')
    write("bin/scancel", '#!/bin/sh\nkill -9 "-$1"')
    for name in ("sbatch", "scancel"):
        (here / "bin" / name).chmod(0o755)
    environment = os.environ | {"PATH": f"{here / 'bin'}:{os.environ['PATH']}"}
    options = "--jobs 1 --cores 1 --minutes 10 --interface lo --out out"
    command = (sys.executable, ROOT / "cluster/slurm.py", "sweep.toml", *options.split())
    with started(*command, env=environment) as process:
        assert "12 done" in process.communicate()[0]
    assert bits("out") == expected
    script = (here / "job.sh").read_text()
    for part in ("-t 0:10:00", "--lifetime=540s", "tls://127.0.0.1"):
        assert part in script


def test_ssh(expected, here):
    security, key = Security.temporary(), asyncssh.generate_private_key("ssh-ed25519")
    write("cert.pem", security.tls_client_cert), write("key.pem", security.tls_client_key)
    key.write_private_key("identity")
    (here / "remote").mkdir()
    shells = []

    async def relay(source, target):
        async for line in source:
            with contextlib.suppress(BrokenPipeError):
                target.write(line.decode())

    async def execute(session):
        pipes = {"stdout": asyncio.subprocess.PIPE, "stderr": asyncio.subprocess.PIPE}
        shell = await asyncio.create_subprocess_shell(
            session.command, cwd="remote", start_new_session=True, **pipes
        )
        shells.append(shell)
        await asyncio.gather(
            relay(shell.stdout, session.stdout), relay(shell.stderr, session.stderr)
        )
        session.exit(await shell.wait())

    async def run_recipe():
        trusted = asyncssh.import_authorized_keys(key.export_public_key().decode())
        keys = {"server_host_keys": [key], "authorized_client_keys": trusted}
        async with asyncssh.listen("127.0.0.1", 0, process_factory=execute, **keys) as server:
            write("hosts", f"[127.0.0.1]:{server.get_port()} {key.export_public_key().decode()}")
            lines = ["Host node", "HostName 127.0.0.1", f"Port {server.get_port()}"]
            lines += [f"IdentityFile {here}/identity", f"UserKnownHostsFile {here}/hosts"]
            write("config", "\n".join(lines))
            options = "--hosts node --workers-per-host 1 --listen 127.0.0.1 --ssh-config config"
            tls = ["--tls-ca-file", here / "cert.pem", "--tls-cert", here / "cert.pem"]
            command = [sys.executable, ROOT / "cluster/ssh.py", "sweep.toml", *options.split()]
            try:
                with started(*command, *tls, "--tls-key", here / "key.pem") as process:
                    return await asyncio.to_thread(process.communicate)
            finally:
                for shell in shells:
                    if shell.returncode is None:
                        os.killpg(shell.pid, 9)
                        await shell.wait()

    out, err = asyncio.run(run_recipe())
    assert "12 done" in out, err
    assert bits("results") == expected
