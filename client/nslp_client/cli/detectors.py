"""`nslp detectors`: a layout as SUMO detectors. It needs no server."""

import argparse

from nslp import InputError, Network
from nslp_client.cli.arguments import add_layout_arguments
from nslp_client.cli.outputs import check_outputs, write_files
from nslp_client.cli.readings import duration
from nslp_client.cli.setting import pick_layout
from nslp_client.cli.terminal import DONE


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "detectors",
        help="write a layout as SUMO detectors",
        description="Write a layout as an additional file for SUMO. A run then writes plates.xml and counts.xml beside "
        "it, which `nslp flows` takes as --plates and --counts.",
    )
    parser.add_argument("network", metavar="NETWORK.net.xml", help="the SUMO network")
    parser.add_argument("detector_file", metavar="FILE.add.xml", help="the file to write")
    add_layout_arguments(parser)
    parser.add_argument(
        "--period", metavar="LENGTH", type=duration, default=900.0, help="the counters' interval (default: 15m)"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from nslp.formats.readings.sumo_detectors import sumo_detectors

    layout, _ = pick_layout(args)
    if not layout.scanners and not layout.counters:
        raise InputError("layout", "there are no sensors; give --layout, --scanners or --counters")
    check_outputs(args, Network())
    text = sumo_detectors(args.network, layout, period=args.period, reads="plates.xml", counts="counts.xml")
    write_files(args, {"detector_file": lambda: text})
    return DONE
