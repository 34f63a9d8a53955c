"""`tmcscan plugin`, and the profile. The global folders are those of a stand-in for tshark."""

import csv
import os
import subprocess
from pathlib import Path

import pytest

from conftest import ROOT
from wireshark import PLUGIN, TMCSCAN, series

pytest_plugins = ["wireshark"]


def test_install_status_and_uninstall(stock):
    tmcscan, capture = stock.file(TMCSCAN), ROOT / "captures/faulty-ss.pcap"
    assert stock.run(tmcscan, "plugin", "status").returncode == 1
    missing = stock.run(tmcscan, "plugin", "install")
    assert missing.returncode == 2 and "ffi/install" in missing.stderr

    stock.file(PLUGIN)
    assert str(stock.plugin) in stock.run(tmcscan, "plugin", "install").stdout
    assert stock.run(tmcscan, "plugin", "status").returncode == 0
    colours = stock.fields(capture, ["tmc.rule", "frame.coloring_rule.name"], "-2", "-C", "TMC", "--color")
    assert {(*row.get("tmc.rule", []), *row["frame.coloring_rule.name"]) for row in colours.values()} == {
        ("TMC from the SS",),
        ("TMC from the UE",),
        ("unknown-drb", "TMC warning"),
        ("open-without-loop", "TMC error"),
    }

    profile = stock.home / ".config/wireshark/profiles/TMC"
    buttons = [row[2] for row in csv.reader((profile / "dfilter_buttons").read_text().splitlines())]
    assert stock.tshark("-r", capture, "-Y", " || ".join(f"({button})" for button in buttons))

    (profile / "colorfilters").write_text("# mine\n")
    for action in ("install", "uninstall"):
        assert stock.run(tmcscan, "plugin", action).returncode == 0
    assert not stock.plugin.exists()
    assert [(path.name, path.read_text()) for path in profile.iterdir()] == [("colorfilters", "# mine\n")]


def test_an_unchanged_file_of_the_first_release_is_replaced(plugin_command, tmp_path):
    path = tmp_path / "Personal/profiles/TMC/preferences"
    path.parent.mkdir(parents=True)
    path.write_bytes((ROOT / "tests/released/wireshark-preferences").read_bytes())
    assert plugin_command("install", PLUGIN).returncode == 0
    assert path.read_text() == (ROOT / "analyzer/wireshark-profile/preferences").read_text()


@pytest.fixture
def plugin_command(tmp_path):
    """Runs `tmcscan plugin` where the given programs are the only ones."""

    def run(*arguments, version=None, user=1000, program="tshark"):
        folders = [
            f"{scope} {kind}:\t{tmp_path}/{scope}"
            for scope in ("Personal", "Global")
            for kind in ("Plugins", "configuration")
        ]
        listing = "\n".join(folders)
        banner = f"TShark (Wireshark) {version or series()}.1."
        for name, script in {
            "id": f"echo {user}",
            program: f'[ "$1" = -G ] && echo "{listing}" || echo "{banner}"',
        }.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)
        environment = {"PATH": os.fspath(tmp_path), "HOME": os.fspath(tmp_path)}
        return subprocess.run([TMCSCAN, "plugin", *arguments], env=environment, capture_output=True, text=True)

    return run


def installed(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("tmc.so"))


def test_root_uses_the_global_folders(plugin_command, tmp_path):
    assert plugin_command("install", PLUGIN).returncode == 0
    status = plugin_command("status", user=0)
    assert status.returncode == 1 and "no personal plugin for root" in status.stdout

    assert plugin_command("install", PLUGIN, user=0).returncode == 0
    assert installed(tmp_path) == ["Global/epan/tmc.so", "Personal/epan/tmc.so"]
    assert plugin_command("status", user=0).returncode == 0
    status = plugin_command("status")
    assert status.returncode == 1 and "two copies" in status.stdout

    assert plugin_command("uninstall", "--global").returncode == 0
    assert installed(tmp_path) == ["Personal/epan/tmc.so"]
    assert not (tmp_path / "Global/profiles/TMC").exists()


def test_a_plugin_for_another_series_is_refused(plugin_command, tmp_path):
    done = plugin_command("install", PLUGIN, version="9.8")
    assert done.returncode == 2
    assert f"built for Wireshark {series()}, but 9.8 is installed" in done.stderr and "ffi/install" in done.stderr
    assert installed(tmp_path) == []

    assert plugin_command("install", PLUGIN).returncode == 0
    assert plugin_command("status", version="9.8").returncode == 1


def test_a_file_that_is_no_plugin_is_refused(plugin_command, tmp_path):
    done = plugin_command("install", Path(__file__))
    assert done.returncode == 2 and "it is no plugin" in done.stderr
    assert installed(tmp_path) == []


def test_without_tshark(plugin_command, tmp_path):
    assert "install Wireshark first" in plugin_command("status", program="other").stderr
    assert plugin_command("install", PLUGIN, program="wireshark").returncode == 0
    assert installed(tmp_path) == [f".local/lib/wireshark/plugins/{series()}/epan/tmc.so"]
    assert "install tshark" in plugin_command("install", PLUGIN, "--global", program="wireshark").stderr
