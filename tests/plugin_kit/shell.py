"""Run commands as a user would, in a process of their own."""

import json
import os
import subprocess
import sys

SATFRAME = (sys.executable, "-m", "satframe")


def shell(*command, cwd, status=0, **variables):
    """The finished process, whose exit status was as expected. Any compiling in it is quick."""
    # Bytecode is written on first use: not all at once by pip, and not again by every command.
    bytecode = {"PIP_COMPILE": "0", "PYTHONDONTWRITEBYTECODE": ""}
    environment = os.environ | bytecode | {"CFLAGS": "-O0", "PYTHONPATH": ""}
    environment |= {key: str(value) for key, value in variables.items()}
    done = subprocess.run(
        [*map(str, command)], cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def results(done):
    return json.loads(done.stdout)["results"]
