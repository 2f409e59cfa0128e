"""What `campaign --certify` leaves for a referee: certificates, and the tables."""

import re
from dataclasses import replace
from pathlib import Path

from selmaint_mp.errors import InputError
from selmaint_mp.experiments.campaign_file import Campaign
from selmaint_mp.experiments.campaign_runs import Records, contest_of
from selmaint_mp.experiments.progress import Progress
from selmaint_mp.io.files import make_folder, read_json, write_json
from selmaint_mp.results import OPTIMAL_GAP, Rows, Study
from selmaint_mp.solving import plugins

_LONGEST_STEM = 80  # characters of an instance's name that go into the name of a file
CLAIMS = ("objective", "proved_bound", "proved_gap")


def _folder(campaign: Campaign) -> Path:
    return campaign.folder / "certified"


def tables_path(campaign: Campaign) -> Path:
    return _folder(campaign) / "tables.json"


def certificate_path(campaign: Campaign, name: str) -> Path:
    """Return the file of an instance's certificate. Its key changes with the data or the model."""
    stem = re.sub(r"[^\w+-]", "-", name, flags=re.ASCII)[:_LONGEST_STEM]
    return _folder(campaign) / f"{stem}.{campaign.instance_keys[name]}.json"


def is_certified(campaign: Campaign) -> bool:
    return _folder(campaign).is_dir()


def store_tables(campaign: Campaign, study: Study) -> None:
    write_json(tables_path(campaign), replace(study, results=[]).to_dict())


def certify_all(
    campaign: Campaign, records: Records, seconds: float | None, retry: bool, say: Progress
) -> list[str]:
    """Certify the best plan of each instance that has no certificate yet, and return any notes."""
    from selmaint_mp.certificates.make import certify  # slow to import

    make_folder(_folder(campaign))
    notes = []
    for name, problem in campaign.problems.items():
        path = certificate_path(campaign, name)
        if path.exists() and not (retry and (_claims(path)["proved_gap"] or 0) > OPTIMAL_GAP):
            continue
        say(f"certifying {name}")
        contest = contest_of(campaign, name, records)
        sources = (*contest.results, contest.record)
        plan = next((x.plan for x in sources if x and x.objective == contest.best), None)
        try:
            proof = certify(
                problem, plan, time_limit=seconds, model=plugins.resolve(campaign.model)
            )
        except InputError as error:
            notes.append(f"{name} has no certificate: {error}")
        else:
            write_json(path, proof.to_dict())
    return notes


def _claims(path: Path) -> dict[str, float | None]:
    data = read_json(path)
    if not isinstance(data, dict):
        raise InputError(f"{path}: is no certificate")
    return {claim: data.get(claim) for claim in CLAIMS}


def table(campaign: Campaign) -> dict[str, Rows]:
    """Return the table of what the certificates state, if there are any."""
    paths = {name: certificate_path(campaign, name) for name in campaign.problems}
    rows = [{"instance": name} | _claims(path) for name, path in paths.items() if path.exists()]
    return {"certificates": rows} if rows else {}
