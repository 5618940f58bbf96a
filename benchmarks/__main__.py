"""`python -m benchmarks [NAME...]` runs them all, or those named, each in a process of its own."""

import subprocess
import sys

NAMES = (
    "closed_loop",
    "closed_loop.tight_budget",
    "weibull_regression",
    "replacement_age",
    "repyability_policies",
    "kitchener_fit",
    "nightly_run",
    "whole_operator",
    "startup",
    "fit_command",
    "crew_calendar",
    "recurring_visits",
    "reading",
    "places",
    "condition_policies",
    "trend_limits",
    "inline_inspection",
)

failed = []
for name in sys.argv[1:] or NAMES:
    print(f"== {name}", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
