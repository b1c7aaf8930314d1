"""Set up .venv, and run `jaxdiff demo` with these arguments."""

import sys

from environment import hand_over, prepare

if __name__ == "__main__":
    hand_over(prepare(), "-m", "jaxdiff", "demo", *sys.argv[1:])
