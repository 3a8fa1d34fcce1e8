"""`nslp solve`: the front of cost against sensor count."""

import argparse

from nslp_client.cli.arguments import add_switch
from nslp_client.cli.searching import add_common_arguments, run_search


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "solve",
        help="find the layouts that make every flow known",
        description="Find the front of cost against sensor count. Ctrl-C prints the best front so far.",
    )
    add_switch(parser, "--survive-failure", "keep the targets known when any one sensor fails")
    add_common_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    return run_search(args, "solve")
