"""``contactreach plan`` as a whole process, against importing the libraries that such a tool stands on."""

from __future__ import annotations

import tempfile
from statistics import median

from harness import SCENARIOS, empty_cache, environment, run_command, table, timed

REPEATS = 5
PLANS = {"draco": "draco", "talos_reach": str(SCENARIOS.absolute() / "talos_reach.yaml")}
IMPORTS = ("-c", "import dartpy, casadi, scipy.spatial, matplotlib.pyplot")


def compare(scenario: str, repeats: int = REPEATS) -> dict:
    """The first run, which fills the kernels' cache, and the medians of the later ones."""
    command = ("-m", "contactreach_dart", "plan", scenario, "--out", "plan")
    with empty_cache():
        first = timed(run_command, *command)[0]
        run_command(*IMPORTS)
        pairs = [[timed(run_command, *each)[0] for each in (command, IMPORTS)] for _ in range(repeats)]
    plan, imports = map(median, zip(*pairs, strict=True))
    return {"first_seconds": first, "plan_seconds": plan, "import_seconds": imports, "ratio": plan / imports}


def measure(repeats: int = REPEATS) -> dict:
    """By scenario. Both sides run from bytecode, as they do once pip has installed them."""
    with tempfile.TemporaryDirectory() as folder, environment(PYTHONPYCACHEPREFIX=folder, PYTHONDONTWRITEBYTECODE=""):
        run_command("-m", "contactreach_dart", "plan", "draco")
        return {name: compare(scenario, repeats) for name, scenario in PLANS.items()}


def report(results: dict) -> str:
    """The figures as Markdown."""
    labels = {
        "first_seconds": "`contactreach plan`, first run (s)",
        "plan_seconds": "`contactreach plan`, later runs (s)",
        "import_seconds": f'`python -c "{IMPORTS[1]}"` (s)',
        "ratio": "**Ratio** of the last two",
    }
    rows = [[label, *(result[key] for result in results.values())] for key, label in labels.items()]
    caption = "The command plans, runs both replays in DART, and writes the plan folder with its report."
    return f"{caption}\n\n{table(['', *(f'`{name}`' for name in results)], rows)}"
