"""A Ray head on this machine alone, which `ray job submit` finds without being told.

It writes no address file, so none can outlive it. Ray's client then takes the address from the
running raylet, and does not replace 127.0.0.1 by the machine's outward address.
"""

import os
import shlex
import signal
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from mmrl.runtime.compute.cluster import check_cpus, local_cpus, ray_defaults
from mmrl.runtime.compute.own_ray import start_ray
from mmrl.runtime.errors import UserError
from mmrl.runtime.progress import say
from mmrl.runtime.storage.home import home


def serve(cpus: int | None, port: int) -> dict[str, str]:
    for name in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):
        if os.environ.get(name):
            raise UserError(f"{name} is set, so jobs would go there. Unset it, or use that Ray.")
    ray_defaults()
    # Jobs inherit these. A script's first line asks for the python3 on the PATH.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ["MMRL_HOME"] = str(home())
    os.environ["RAY_AUTH_MODE"] = "token"
    check_cpus(cpus)
    import ray

    is_alone = _clear_the_way()
    with suppress(KeyboardInterrupt), ExitStack() as until:
        options = {"include_dashboard": True, "dashboard_host": "127.0.0.1", "dashboard_port": port}
        start_ray(until, cpus or local_cpus(), **options)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # Ray has put in its own
        url = f"http://{ray._private.worker.get_dashboard_url()}"
        where = "" if is_alone else f"--address {url} "
        say(
            f"Ray is at {url} (Ctrl-C to stop). Jobs start in {shlex.quote(str(Path.cwd()))}. "
            f"In another terminal, run:\n  ray job submit {where}sweeps/lambda.py"
        )
        while ray._private.worker._global_node.remaining_processes_alive():
            time.sleep(1)
        raise OSError("a process of Ray's has died")
    return {}


def _clear_the_way() -> bool:
    """Removes the address of a head that has died. False if another Ray is running here."""
    from ray._common.utils import reset_ray_address
    from ray._private.services import find_gcs_addresses

    if not (others := find_gcs_addresses()):
        reset_ray_address()
    return not others
