"""Run the benchmarks and print their tables. Nothing else should be running."""

import argparse
import re
from pathlib import Path

import certificates
import crews
import deadlines
import edits
import exact
import experiments
import fleets
import harness
import heuristics
import load_sharing
import networks
import pairs
import policies
import schedules
import special_paths
import uncertainty

from selmaint_mp.tables.formats import markdown_text

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
SECTIONS = {
    section.__name__: section
    for section in (
        *(exact.papers, exact.commands, exact.published, exact.speedup, exact.peers, exact.scale),
        *(exact.families, exact.time_limits, deadlines.deadlines, certificates.certificates),
        *(networks.published_networks, networks.network_solvers, networks.generated_networks),
        *(exact.hard_knapsacks, exact.fronts, special_paths.special_paths),
        *(certificates.certified_pairs, certificates.certified_edits),
        *(edits.edits, edits.edit_loop, pairs.pairs),
        crews.crews_and_setups,
        *(load_sharing.load_sharing, fleets.fleets),
        *(schedules.hard_schedules, schedules.edited_schedules),
        uncertainty.uncertainty,
        *(experiments.library_status, experiments.best_plans),
        *(policies.policies, policies.policy_peer),
        *(heuristics.hundred, heuristics.bundled_hits, heuristics.schedules, heuristics.seeding),
        *(heuristics.small_budget, heuristics.medium_budget, heuristics.large_budget),
    )
}
# These take minutes and do not depend on the machine, so they run only when named.
LONG = ("medium_budget", "large_budget")


def publish(name, text):
    marked = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    page = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(marked.sub(lambda match: match[1] + text + match[2], page), encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections",
        nargs="*",
        help=f"{', '.join(SECTIONS)}; by default all but {' and '.join(LONG)}",
    )
    parser.add_argument("--published", metavar="FOLDER", help="holds the published instances")
    parser.add_argument("--write", action="store_true", help="put the tables in docs/benchmarks.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(unknown)}")
    harness.warm_up()
    texts = {"machine": lambda _: harness.machine()} | {
        n: SECTIONS[n] for n in arguments.sections or [n for n in SECTIONS if n not in LONG]
    }
    for name, section in texts.items():
        if found := section(arguments.published):
            text = found + "\n" if isinstance(found, str) else markdown_text({name: found}, [])
            print(f"## {name}\n\n{text}", flush=True)
            if arguments.write:
                publish(name, text)


if __name__ == "__main__":
    main()
