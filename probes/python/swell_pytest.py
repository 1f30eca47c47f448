"""Records pytest's results. Workers of xdist count as started by a test, so only their controller records."""

import os

from swell_record import Run, inside_test


def attach(config_module):
    get_config = config_module.get_config

    def get_config_with_probe(*args, **kwargs):
        config = get_config(*args, **kwargs)
        if not inside_test():
            config.pluginmanager.register(make_plugin(config_module.hookimpl), "swell")
        return config

    config_module.get_config = get_config_with_probe


def failure_text(report):
    crash = getattr(report.longrepr, "reprcrash", None)
    return crash.message if crash else str(report.longrepr)


def make_plugin(hookimpl):
    class Plugin:
        run = None
        root = ""
        planned = 0

        def __init__(self):
            self.unfinished = {}

        def locate(self, nodeid):
            path, _, rest = nodeid.partition("::")
            names, bracket, parameters = rest.partition("[")
            titles = names.split("::")
            titles[-1] += bracket + parameters
            return os.path.normpath(os.path.join(self.root, path)), titles if rest else [path]

        # The first moment at which the project's code can end the process.
        @hookimpl(hookwrapper=True)
        def pytest_load_initial_conftests(self, early_config):
            self.root = str(getattr(early_config, "rootpath", None) or early_config.rootdir)
            self.run = Run("pytest")
            outcome = yield
            error = outcome.excinfo and outcome.excinfo[1]
            if hasattr(error, "path"):
                self.run.load_error(str(error.path), str(error))

        @hookimpl(hookwrapper=True)
        def pytest_cmdline_main(self):
            outcome = yield
            if outcome.excinfo:
                self.run.stop("it ended with " + outcome.excinfo[0].__name__)
            self.run.end(self.planned)

        def pytest_keyboard_interrupt(self, excinfo):
            self.run.stop("it was interrupted: %s" % excinfo.value)

        def pytest_internalerror(self, excinfo):
            self.run.stop("it ended with " + excinfo.typename)

        def pytest_collectreport(self, report):
            if report.failed:
                self.run.load_error(self.locate(report.nodeid)[0], str(report.longrepr))

        def pytest_collection_finish(self, session):
            self.planned = 0 if session.config.option.collectonly else len(session.items)

        @hookimpl(optionalhook=True)
        def pytest_xdist_node_collection_finished(self, ids):
            self.planned = len(ids)

        # A test has a report for each phase, and can pass and then fail in its teardown.
        def pytest_runtest_logreport(self, report):
            test = self.unfinished.setdefault(report.nodeid, {"status": None, "message": "", "retried": False})
            if report.outcome == "rerun":
                test.update(status=None, retried=True)
            elif report.failed and test["status"] != "failed":
                test.update(status="failed", message=failure_text(report))
            elif test["status"] != "failed" and (report.when == "call" or report.skipped):
                test["status"] = report.outcome
            if report.when not in ("setup", "call") and test["status"]:
                self.run.test(*self.locate(report.nodeid), **self.unfinished.pop(report.nodeid))

    return Plugin()
