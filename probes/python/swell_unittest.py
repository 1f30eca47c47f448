"""Records the results of unittest, and of runners that build on its TextTestRunner."""

import os
import sys
from functools import wraps

from swell_record import Run, inside_test


def module_file(name):
    path = getattr(sys.modules.get(name), "__file__", None)
    return path and os.path.abspath(path)


def locate(test):
    doctest = getattr(test, "_dt_test", None)
    if doctest:
        return doctest.filename and os.path.abspath(doctest.filename), [test.id()]
    module, name = type(test).__module__, test.id()
    if not name.startswith(module + "."):
        return None, [name]
    return module_file(module), name[len(module) + 1 :].split(".", 1)


def unloaded_file(name):
    for folder in sys.path:
        for ending in (".py", "/__init__.py"):
            path = os.path.abspath(os.path.join(folder, name.replace(".", "/") + ending))
            if os.path.exists(path):
                return path
    return name


class Probe:
    run = None
    running = False
    # Tests may run tests of their own, into another result.
    result = None
    current = None
    outcome = None

    def begin(self):
        if not self.run and not inside_test():
            self.run = Run("unittest")

    def end(self):
        self.run.end()
        self.run = self.result = None
        self.running = False

    def start_test(self, result, test):
        if self.running and self.result is None:
            self.result = result
        if result is self.result:
            self.current, self.outcome = test, None

    def add(self, result, test, status, error=None):
        if not self.running or self.result not in (None, result):
            return
        message = "%s: %s" % (error[0].__name__, error[1]) if error else ""
        if type(test).__name__ == "_FailedTest":
            self.run.load_error(unloaded_file(test._testMethodName), message)
        elif type(test).__name__ == "_ErrorHolder":
            self.add_fixture(test.id(), status, message)
        elif test is self.current and (not self.outcome or self.outcome[0] != "failed"):
            self.outcome = (status, message)

    def add_fixture(self, name, status, message):
        """A class or a module whose set-up failed or was skipped, named as in `setUpClass (module.Class)`."""
        owner = name.partition("(")[2].rstrip(")")
        self.run.test(module_file(owner) or module_file(owner.rpartition(".")[0]), [name], status, message)
        if status == "failed" and name.startswith("setUp"):
            self.run.stop("%s failed, so its tests did not run" % name)

    def stop_test(self, result, test):
        if result is self.result and type(test).__name__ != "_FailedTest":
            # A test with a skipped subtest gets no result of its own.
            self.run.test(*(locate(test) + (self.outcome or ("skipped",))))


def observe(owner, name, listener):
    original = getattr(owner, name)

    @wraps(original)
    def method(*args, **kwargs):
        try:
            listener(*args, **kwargs)
        except Exception:
            pass  # A fault in a probe must not reach the command.
        return original(*args, **kwargs)

    setattr(owner, name, method)


def attach(unittest):
    probe = Probe()
    add = probe.add
    listeners = {
        "startTest": probe.start_test,
        "stopTest": probe.stop_test,
        "addSuccess": lambda result, test: add(result, test, "passed"),
        "addError": lambda result, test, err: add(result, test, "failed", err),
        "addFailure": lambda result, test, err: add(result, test, "failed", err),
        "addSubTest": lambda result, test, subtest, err: err and add(result, test, "failed", err),
        "addSkip": lambda result, test, reason: add(result, test, "skipped"),
        "addExpectedFailure": lambda result, test, err: add(result, test, "skipped"),
        "addUnexpectedSuccess": lambda result, test: add(result, test, "failed"),
    }
    for name, listener in listeners.items():
        observe(unittest.TestResult, name, listener)
    # Loading the tests can already end the process.
    observe(unittest.TestProgram, "createTests", lambda *args, **kwargs: probe.begin())

    run_tests = unittest.TextTestRunner.run

    @wraps(run_tests)
    def run(runner, test):
        probe.begin()
        if not probe.run or probe.running:
            return run_tests(runner, test)
        probe.running = True
        planned = test.countTestCases() if hasattr(test, "countTestCases") else 0
        result = run_tests(runner, test)
        if result.shouldStop and result.testsRun < planned:
            probe.run.stop("it ran %d of %d tests" % (result.testsRun, planned))
        probe.end()
        return result

    unittest.TextTestRunner.run = run
