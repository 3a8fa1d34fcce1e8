"""Write the Python stubs in nslp/v1 from the .proto files, or with --check, fail if the committed ones are stale."""

import argparse
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

PROTO = Path(__file__).resolve().parent
STUBS = PROTO.parent / "nslp" / "v1"


def read_stubs(folder: Path) -> dict[str, str]:
    return {path.name: path.read_text(encoding="utf-8") for path in folder.glob("*_pb2*.py*")}


def generate() -> dict[str, str]:
    scripts = Path(sysconfig.get_path("scripts"))
    protoc = [sys.executable, "-m", "grpc_tools.protoc", "--proto_path=."]
    sources = sorted(path.relative_to(PROTO).as_posix() for path in PROTO.glob("nslp/v1/*.proto"))
    with tempfile.TemporaryDirectory() as out:
        messages = [f"--python_out={out}", f"--plugin={scripts / 'protoc-gen-mypy'}", f"--mypy_out=quiet:{out}"]
        subprocess.run([*protoc, *messages, *sources], cwd=PROTO, check=True)
        subprocess.run([*protoc, f"--grpc_python_out={out}", "nslp/v1/service.proto"], cwd=PROTO, check=True)
        return read_stubs(Path(out, "nslp", "v1"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; exit 1 if a stub differs")
    check = parser.parse_args().check
    fresh, present = generate(), read_stubs(STUBS)
    stale = sorted(name for name in fresh | present if fresh.get(name) != present.get(name))
    if check and stale:
        print(f"stale stubs: {', '.join(stale)}; run proto/generate.py", file=sys.stderr)
        return 1
    for name in stale:
        if name in fresh:
            (STUBS / name).write_text(fresh[name], encoding="utf-8")
        else:
            (STUBS / name).unlink()
    return 0


if __name__ == "__main__":
    sys.exit(main())
