"""Set up .venv with the test extra, and run pytest with these arguments."""

import os
import sys

from environment import ROOT, hand_over, prepare

if __name__ == "__main__":
    python = prepare("test")
    os.chdir(ROOT)
    # The tests of one file share their kernels and priors, so one worker takes them all.
    hand_over(python, "-m", "pytest", "-n", "2", "--dist", "loadfile", *sys.argv[1:])
