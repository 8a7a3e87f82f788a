"""The deployment files, and the programs that check them."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

PROJECT = Path(__file__).resolve().parents[2]
DEPLOY = PROJECT / "deploy"
MONITORING = DEPLOY / "monitoring"


def copy_of_deploy(folder):
    """Tests make secrets of their own, and leave the developer's alone."""
    return shutil.copytree(DEPLOY, folder / "deploy", ignore=shutil.ignore_patterns("secrets"))


def program(name):
    found = shutil.which(name, path=Path(sys.executable).parent) or shutil.which(name)
    return found or pytest.skip(f"{name} is not installed")


def run(*command, status=0, cwd=None, **variables):
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        cwd=cwd,
        env=os.environ | variables,
    )
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def alert_rules():
    groups = yaml.safe_load((MONITORING / "alerts.yml").read_text())["groups"]
    return {rule["alert"]: rule for group in groups for rule in group["rules"]}


def dashboard_queries(rate_interval):
    """With Grafana's variables filled in as it would."""
    panels = json.loads((MONITORING / "dashboard.json").read_text())["panels"]
    return [
        target["expr"].replace("$__rate_interval", rate_interval).replace("$namespace", ".*")
        for panel in panels
        for target in panel.get("targets", ())
    ]
