"""Loaded into every Python process of a command. It attaches to pytest and unittest when they are imported.

A pytest plugin named in PYTEST_ADDOPTS would crash a run that sets its own PYTHONPATH, and an entry point would show
in pytest's header and in `pip freeze`.
"""

import os
import sys

HERE = os.path.dirname(__file__)
PROBES = {"_pytest.config": "swell_pytest", "unittest": "swell_unittest"}


def attach(name, module):
    sys.path.insert(0, HERE)
    try:
        __import__(name).attach(module)
    except Exception:
        pass  # A fault in a probe must not reach the command.
    finally:
        sys.path.remove(HERE)


class Finder:
    def find_spec(self, name, path=None, target=None):
        probe = PROBES.pop(name, None)
        if probe is None:
            return None
        from importlib.util import find_spec

        spec = find_spec(name)
        PROBES[name] = probe
        if spec is None or not hasattr(spec.loader, "get_filename"):
            return spec
        execute = spec.loader.exec_module

        def exec_module(module):
            execute(module)
            if module.__name__ == name:
                attach(probe, module)

        spec.loader.exec_module = exec_module
        return spec


def load_hidden_sitecustomize():
    own = sys.modules.pop(__name__)
    try:
        __import__(__name__)
    except ImportError:
        sys.modules[__name__] = own


sys.path[:] = [folder for folder in sys.path if folder != HERE]
if os.environ.get("SWELL_RESULTS") and not os.environ.get("SWELL_IN_TEST"):
    sys.meta_path.insert(0, Finder())
load_hidden_sitecustomize()
