"""Running Python in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def run(*command, cwd=None, status=0, **environment):
    """Run a command, assert its exit status, and give the finished process."""
    done = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def run_page(program, name, folder):
    """Run a page's or a notebook's code in this process, as a notebook would."""
    os.chdir(folder)
    os.environ["MPLBACKEND"] = "Agg"
    exec(compile(program, name, "exec"), {"__name__": "__main__"})


def python(code, **options):
    """Run code in a new interpreter."""
    return run(sys.executable, "-c", code, **options)
