"""``contactreach plan draco`` as a whole process, against importing the libraries that such a tool stands on."""

from __future__ import annotations

from statistics import median

from harness import empty_cache, run_command, table, timed

REPEATS = 5
PLAN = ("-m", "contactreach_dart", "plan", "draco", "--out", "plan")
IMPORTS = ("-c", "import dartpy, casadi, scipy.spatial, matplotlib.pyplot")


def measure(repeats: int = REPEATS) -> dict:
    """The first run, which fills the caches, and the medians of the later ones."""
    with empty_cache():
        run_command(*IMPORTS)
        first = timed(run_command, *PLAN)[0]
        pairs = [[timed(run_command, *command)[0] for command in (PLAN, IMPORTS)] for _ in range(repeats)]
    plan, imports = map(median, zip(*pairs, strict=True))
    return {"first_seconds": first, "plan_seconds": plan, "import_seconds": imports, "ratio": plan / imports}


def report(result: dict) -> str:
    """The figures as Markdown."""
    rows = [
        ("`contactreach plan draco`, first run (s)", result["first_seconds"]),
        ("`contactreach plan draco`, later runs (s)", result["plan_seconds"]),
        (f'`python -c "{IMPORTS[1]}"` (s)', result["import_seconds"]),
        ("**Ratio** of the last two", result["ratio"]),
    ]
    return "The command plans, replays in DART, and writes the plan folder with its report.\n\n" + table(
        ["process", "value"], rows
    )
