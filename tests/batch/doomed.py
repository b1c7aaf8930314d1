"""A toy run that is killed at its Nth rename: python -m tests.batch.doomed INPUT OUTPUT N."""

import itertools
import os
import signal
import sys

from tests.batch.toy import toy_run

if __name__ == "__main__":
    source, output, fatal = sys.argv[1:]
    renames = itertools.count(1)

    def watch(event, _):
        if event == "os.rename" and next(renames) == int(fatal):
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    toy_run(source, output)
    print(next(renames) - 1)
