"""Each run appends to a file of its own as results arrive, so that a sudden exit loses none of them."""

import os
from json import dumps
from os import getpid, write  # By name, because tests may replace them.
from time import time

MESSAGE_CHARS = 4000
FOLDER = os.environ["SWELL_RESULTS"]


def inside_test():
    return bool(os.environ.get("SWELL_IN_TEST"))


class Run:
    def __init__(self, runner):
        os.environ["SWELL_IN_TEST"] = "1"
        self.pid = getpid()
        path = "%s/runs/%d-%d.jsonl" % (FOLDER, time() * 1000, self.pid)
        try:
            self.descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
        except OSError:
            self.descriptor = -1  # The tests still have to run.
        self.write(type="begin", runner=runner)

    def write(self, **record):
        try:
            # A forked worker sends its results to this process, which records them.
            if getpid() == self.pid:
                write(self.descriptor, (dumps(record) + "\n").encode())
        except OSError:
            pass  # A test closed the file. The run then has no closing record.

    def test(self, file, titles, status, message="", retried=False):
        self.write(type="test", file=file, titles=titles, status=status, retried=retried, message=message[:MESSAGE_CHARS])

    def load_error(self, file, message):
        self.write(type="load-error", file=file, message=message[-MESSAGE_CHARS:])

    def stop(self, reason):
        self.write(type="stop", reason=reason)

    def end(self, planned=0):
        self.write(type="end", planned=planned)
        os.environ.pop("SWELL_IN_TEST", None)
