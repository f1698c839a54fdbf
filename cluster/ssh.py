"""Run a sweep on hosts that you can reach by SSH without a password.

    python cluster/ssh.py study.toml --hosts node1 node2 node3 --workers-per-host 16

The first host also runs the scheduler. Every host needs the same Python, Dask, numba and
parallel-gwo; none needs your files. It needs the `hpc` extra.
"""

import argparse
import sys

from distributed import Client, Security, SSHCluster

import parallel_gwo as pgwo


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sweep")
    parser.add_argument("--out", default="results")
    parser.add_argument("--hosts", nargs="+", required=True)
    parser.add_argument("--workers-per-host", type=int, required=True)
    parser.add_argument("--python", default=sys.executable, help="its path on the hosts")
    parser.add_argument("--ssh-config", help="in place of ~/.ssh/config")
    parser.add_argument("--listen", help="the hosts' address to listen on; else their main one")
    tls = parser.add_argument_group("TLS files, at the same paths here and on every host")
    for name in ("--tls-ca-file", "--tls-cert", "--tls-key"):
        tls.add_argument(name, required=True)
    return parser.parse_args()


def main() -> int:
    arguments = read_arguments()
    tls = {"require_encryption": True, "tls_ca_file": arguments.tls_ca_file}
    for role in ("client", "scheduler", "worker"):
        tls |= {f"tls_{role}_cert": arguments.tls_cert, f"tls_{role}_key": arguments.tls_key}
    # Without TLS, anyone who can reach the scheduler's port can run code as you.
    shared = {"security": tls, "protocol": "tls", "dashboard_address": "127.0.0.1:0"}
    shared |= {"host": arguments.listen} if arguments.listen else {}
    with (
        SSHCluster(
            [arguments.hosts[0], *arguments.hosts],
            connect_options={"config": [arguments.ssh_config]} if arguments.ssh_config else {},
            remote_python=arguments.python,
            security=Security(**tls),
            scheduler_options=shared | {"port": 0, "allowed_failures": 0, "dashboard": False},
            worker_options=shared | {"n_workers": arguments.workers_per_host, "nthreads": 1},
        ) as cluster,
        Client(cluster) as client,
    ):
        results = pgwo.run_sweep(arguments.sweep, arguments.out, client=client)
    print(results)
    return 1 if results.failed else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (pgwo.InputError, pgwo.RunError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
