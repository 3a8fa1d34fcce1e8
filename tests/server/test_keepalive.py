"""A suspended process stands for a peer that has gone silent without closing its connection."""

import subprocess

import psutil
import pytest

from nslp_client import Client, ServiceError
from tests.service import PATIENCE, SCRIPTS, TOY, Server, hard_problem, wait_for


def test_each_side_gives_up_on_a_silent_peer(tmp_path):
    """Both directions run at once, because each takes half a minute."""
    routes = tmp_path / "routes.csv"
    routes.write_text("route_id,links\n" + "".join(f"{r.id},{' '.join(r.links)}\n" for r in hard_problem().routes))
    with Server() as patient, Server() as silent, Client(silent.address) as client:
        patient.wait_until_idle()
        flags = ["--server", patient.address, "--time-limit", "600", "--cores", "1"]
        with subprocess.Popen([SCRIPTS / "nslp", "solve", routes, *flags]) as command:
            try:
                wait_for(lambda: patient.metric("nslp_workers", state="busy"))
                client.greedy(TOY)
                for process in (command, patient.worker(), silent.process):
                    psutil.Process(process.pid).suspend()
                with pytest.raises(ServiceError) as raised:
                    client.greedy(TOY, timeout=PATIENCE)
                assert raised.value.code == "UNAVAILABLE"
                assert wait_for(lambda: patient.events("call"))[0]["code"] == "CANCELLED"
            finally:
                command.kill()
