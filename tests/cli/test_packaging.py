"""Each way of installing gives a tmcscan that does its main job outside the checkout."""

import re
import shutil
import subprocess
import tarfile

from conftest import ROOT

# The two builds share their dependencies, and are not optimised.
BUILD = ["--debug", "--target-dir", ROOT / "target/install"]


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_works(binary, folder):
    sample = shutil.copy(ROOT / "captures/loop-a-ciphered.pcap", folder)
    assert "PASS" in run(binary, "check", "--expect", "loop-a", "--report", "html=report.html", sample, cwd=folder)
    assert "CLOSE UE TEST LOOP" in (folder / "report.html").read_text()


def test_cargo_install_from_a_git_url(tmp_path):
    clone = shutil.copytree(ROOT, tmp_path / "clone", symlinks=True, ignore=shutil.ignore_patterns("target", ".*"))
    run("git", "init", cwd=clone)
    run("git", "add", ".", cwd=clone)
    run("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "Test", cwd=clone)
    run("cargo", "install", "--locked", "--git", clone.as_uri(), "tmc-analyzer", "--root", ".", *BUILD, cwd=tmp_path)
    assert_works(tmp_path / "bin/tmcscan", tmp_path)


def test_the_packaged_crates(tmp_path):
    crates = ["-p", "tmc-dissector", "-p", "tmc-analyzer"]
    run("cargo", "package", "--allow-dirty", "--no-verify", *crates, "--target-dir", tmp_path, cwd=ROOT)
    for crate in tmp_path.glob("package/*.crate"):
        with tarfile.open(crate) as archive:
            archive.extractall(tmp_path)
    (analyzer,), (dissector,) = tmp_path.glob("tmc-analyzer-*"), tmp_path.glob("tmc-dissector-*")
    patch = f'patch.crates-io.tmc-dissector.path="{dissector}"'
    run("cargo", "install", "--locked", "--path", analyzer, "--config", patch, "--root", ".", *BUILD, cwd=tmp_path)
    assert_works(tmp_path / "bin/tmcscan", tmp_path)


def test_the_debian_package(tmp_path):
    package = run(ROOT / "packaging/build-deb", cwd=tmp_path).split("'")[-2]
    run("dpkg-deb", "--extract", ROOT / package, "root", cwd=tmp_path)
    assert_works(tmp_path / "root/usr/bin/tmcscan", tmp_path)
    (folder,) = re.findall(r"^Global Plugins:\s+(.*)", run("tshark", "-G", "folders", cwd=tmp_path), re.MULTILINE)
    plugin = f"{folder}/epan/tmc.so"
    for path in [plugin, "/usr/share/man/man1/tmcscan.1.gz", "/usr/share/bash-completion/completions/tmcscan"]:
        assert (tmp_path / f"root{path}").stat().st_size > 0
    assert "libwireshark" in run("dpkg-deb", "--field", ROOT / package, "Depends", cwd=tmp_path)
