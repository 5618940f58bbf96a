"""Other libraries to be timed, each in a virtual environment of its own, as their requirements clash."""

import json
import subprocess
import sys
import venv
from pathlib import Path
from typing import Any

PINS = {"surpyval": "surpyval==0.30.*", "relife": "relife==3.0.*", "repyability": "repyability==0.21.*"}
_FOLDER = Path(__file__).parents[1] / ".venv-peers"


def peer_python(name: str) -> Path:
    """The interpreter of the peer's environment, which is made on first use and when its pin changes."""
    home = _FOLDER / name
    python, stamp = home / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"), home / "pin"
    if not stamp.exists() or stamp.read_text() != PINS[name]:
        print(f"Installing {PINS[name]} in {home}", file=sys.stderr)
        venv.create(home, clear=True, with_pip=True)
        install = [str(python), "-m", "pip", "install", "--quiet", "--no-compile", PINS[name]]
        subprocess.run(install, check=True, stdout=sys.stderr)
        stamp.write_text(PINS[name])
    return python


def run_script(peer: str | None, script: Path, *arguments: object, limit_seconds: float) -> dict[str, Any]:
    """The JSON on the script's last line of output, or an `error`. No peer means our own environment."""
    try:
        line = [str(peer_python(peer) if peer else sys.executable), str(script), *map(str, arguments)]
    except subprocess.CalledProcessError:
        return {"error": f"{peer} could not be installed"}
    try:
        done = subprocess.run(line, capture_output=True, text=True, timeout=limit_seconds, check=False)
    except subprocess.TimeoutExpired:
        return {"error": f"not finished in {limit_seconds:g} s"}
    if done.returncode:
        return {"error": (done.stderr.strip().splitlines() or [f"exit status {done.returncode}"])[-1]}
    return json.loads(done.stdout.splitlines()[-1])
