"""Python in another process, on the same jaxdiff as this one."""

import os
import subprocess
import sys
from pathlib import Path

import jaxdiff


def start(*arguments, folder):
    roots = Path(jaxdiff.__file__).parents[1], Path(__file__).parents[2]
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, roots))},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def output(*arguments, folder):
    with start(*arguments, folder=folder) as child:
        out, err = child.communicate()
    assert child.returncode == 0, err
    return out
