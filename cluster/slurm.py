"""Run a sweep on SLURM jobs, from a login node or from a small job of its own.

    python cluster/slurm.py study.toml --queue compute --jobs 8 --cores 32 --minutes 120

It needs the `hpc` extra, and an environment and working folder that the nodes share.
"""

import argparse
import sys
import threading

from distributed import Client

import parallel_gwo as pgwo

try:
    from dask_jobqueue import SLURMCluster
except ImportError:
    sys.exit('error: dask-jobqueue is missing; run `pip install ".[hpc]"` in the clone')


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sweep")
    parser.add_argument("--out", default="results")
    parser.add_argument("--queue")
    parser.add_argument("--account")
    parser.add_argument("--jobs", type=int, default=4)
    parser.add_argument("--cores", type=int, default=16, help="of each job")
    parser.add_argument("--minutes", type=float, default=60, help="the wall time of each job")
    parser.add_argument("--gigabytes-per-core", type=float, default=1)
    parser.add_argument("--interface", help="the network between the nodes, such as ib0")
    parser.add_argument("--show-script", action="store_true", help="print the job; submit nothing")
    return parser.parse_args()


def open_cluster(arguments: argparse.Namespace) -> SLURMCluster:
    wall_seconds = round(60 * arguments.minutes)
    # Workers retire at 85-95% of the wall time, before SLURM would kill them, and not all at once.
    lifetime = [f"--lifetime={0.9 * wall_seconds:g}s", f"--lifetime-stagger={wall_seconds / 20:g}s"]
    return SLURMCluster(
        queue=arguments.queue,
        account=arguments.account,
        cores=arguments.cores,
        processes=arguments.cores,  # one thread each, since Python objectives hold the GIL
        memory=f"{arguments.cores * arguments.gigabytes_per_core}GB",
        walltime=f"{wall_seconds // 3600}:{wall_seconds // 60 % 60:02}:{wall_seconds % 60:02}",
        worker_extra_args=[*lifetime, "--no-dashboard", "--dashboard-address=127.0.0.1:0"],
        interface=arguments.interface,
        # Fresh TLS credentials. Without them, every user of the cluster could run code as you.
        security=True,
        shared_temp_directory=".",
        scheduler_options={"dashboard_address": "127.0.0.1:0", "allowed_failures": 0},
    )


def keep_jobs(cluster: SLURMCluster, jobs: int, is_over: threading.Event) -> None:
    """Replace each job whose workers have all left. Dask's `adapt` misses jobs of several."""
    have_started = set()
    while not is_over.is_set():
        cluster.scale(jobs=jobs)
        is_over.wait(2)
        names = [
            f"{worker['name']}-" for worker in list(cluster.scheduler_info["workers"].values())
        ]
        for job in list(cluster.worker_spec):
            if any(name.startswith(f"{job}-") for name in names):
                have_started.add(job)
            elif job in have_started:
                have_started.remove(job)
                cluster.sync(cluster.scale_down, [job])


def main() -> int:
    arguments = read_arguments()
    with open_cluster(arguments) as cluster:
        if arguments.show_script:
            print(cluster.job_script())
            return 0
        is_over = threading.Event()
        keeper = threading.Thread(target=keep_jobs, args=(cluster, arguments.jobs, is_over))
        keeper.start()
        try:
            with Client(cluster) as client:
                results = pgwo.run_sweep(arguments.sweep, arguments.out, client=client)
        finally:
            is_over.set()
            keeper.join()
    print(results)
    return 1 if results.failed else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (pgwo.InputError, pgwo.RunError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
