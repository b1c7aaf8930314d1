"""Set up .venv with the test extra, and run pytest with these arguments."""

import os
import sys

from environment import ROOT, hand_over, prepare

if __name__ == "__main__":
    python = prepare("test")
    os.chdir(ROOT)
    hand_over(python, "-m", "pytest", "-n", "2", *sys.argv[1:])
