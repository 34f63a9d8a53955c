"""Runs the named parts of the benchmark, or all. `tests/benchmark/run` builds what they need."""

import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from . import inputs

ROOT = Path(__file__).resolve().parents[2]
TMCSCAN = ROOT / "target/release/tmcscan"
Command = list[str | Path]


def seconds(command: Command) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return time.perf_counter() - start


def in_turn(*commands: Command, rounds: int = 5) -> list[float]:
    """Each command's median time. A first round, which fills the page cache, is left out."""
    times = [[seconds(command) for command in commands] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def check(*arguments: str | Path) -> Command:
    return [TMCSCAN, "check", "--no-config", *arguments]


def on_one_core(path: Path) -> Command:
    return ["env", "RAYON_NUM_THREADS=1", *check(path)]


def report(path: Path) -> dict[str, object]:
    done = subprocess.run(check("--format", "json", path), check=True, capture_output=True)
    return dict(json.loads(done.stdout)["captures"][0])


def peak_megabytes(source: str | Path, stream: Iterable[bytes] = ()) -> float:
    with tempfile.NamedTemporaryFile("r") as peak:
        command: Command = ["time", "-f", "%M", "-o", peak.name, *check(source)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
            assert process.stdin
            process.stdin.writelines(stream)
        assert process.returncode == 0
        return int(peak.read()) / 1000


def signalling() -> None:
    path = inputs.signalling()
    fields = ["-T", "fields", "-e", "frame.number", "-e", "ngap.NAS_PDU"]
    ours, one, peer = in_turn(check(path), on_one_core(path), ["tshark", "-n", "-r", path, "-Y", "nas-5gs", *fields])
    print(f"signalling: {ours * 1e3:.1f} ms, tshark {peer:.2f} s, {peer / ours:.0f} times; {report(path)['counts']}")
    print(f"the same on one thread: {one * 1e3:.1f} ms, and {peak_megabytes(path):.1f} MB on two")


def unrelated() -> None:
    path = inputs.mostly_unrelated()
    ours, peer = in_turn(check(path), ["cat", path], rounds=11)
    size = path.stat().st_size / 1e9
    print(f"unrelated, {size:.2f} GB: {ours:.3f} s, cat {peer:.3f} s, {ours / peer:.2f} times cat's time")
    ours, peer = in_turn(["taskset", "1", *check(path)], ["taskset", "1", "cat", path], rounds=11)
    print(f"the same on one core: {ours:.3f} s, cat {peer:.3f} s, {ours / peer:.2f} times cat's time")


def memory() -> None:
    short, long = peak_megabytes(inputs.mostly_unrelated()), peak_megabytes("-", inputs.diluted(1))
    print(f"memory: {short:.1f} MB, and {long:.1f} MB at ten times the size")


def loopback() -> None:
    for name, algorithm in [("AES", 2), ("SNOW 3G", 1), ("ZUC", 3)]:
        path = inputs.looped(algorithm)
        loops = report(path)["loops"]
        assert isinstance(loops, list) and loops[0]["packets_returned"] == inputs.LOOPED_PACKETS, loops
        assert loops[0]["not_checked"] is None, loops
        ours, peer = in_turn(check(path), ["tshark", "-n", "-r", path, "--enable-heuristic", "pdcp_nr_udp"], rounds=11)
        print(f"loopback, {name}: {ours * 1e3:.1f} ms, tshark {peer:.2f} s, {peer / ours:.1f} times")


def mac() -> None:
    path = inputs.segmented()
    loops = report(path)["loops"]
    assert isinstance(loops, list) and loops[0]["outcomes"]["returned"] == inputs.SEGMENTED_PACKETS, loops
    decoding = ["--enable-heuristic", "mac_lte_udp", "-o", 'uat:drb_logchans:"LCID 3","1","AM"']
    tshark: Command = ["tshark", "-n", "-r", path, *decoding]
    assert "[AM] DRB:1" in subprocess.check_output([*tshark, "-c", "99"], stderr=subprocess.DEVNULL, text=True)
    ours, peer = in_turn(check(path), tshark, rounds=11)
    print(f"mac: {ours * 1e3:.1f} ms, tshark {peer:.2f} s, {peer / ours:.1f} times")


def wall_and_cpu(command: Command) -> tuple[float, float]:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    return seconds(command), used() - before


def diag() -> None:
    """SCAT reads only the first part of the file, which repeats, and its time is scaled to the whole."""
    whole, part = inputs.modem_log(inputs.DIAG_BLOCKS), inputs.modem_log(inputs.DIAG_BLOCKS // 20)
    counts, scale = report(whole)["counts"], whole.stat().st_size / part.stat().st_size
    with tempfile.TemporaryDirectory() as scratch:
        converted = Path(scratch) / "scat.pcap"
        scat: Command = [sys.executable, Path(__file__).with_name("scat_to_pcap.py"), part, converted]
        rounds = [(wall_and_cpu(check(whole)), wall_and_cpu(scat)) for _ in range(3)]
        found = [report(path)["counts"] for path in (part, converted)]
    assert isinstance(found[0], dict) and isinstance(found[1], dict) and found[0]["tmc"] == found[1]["tmc"] > 0, found
    print(f"DIAG, {whole.stat().st_size / 1e9:.2f} GB, in {peak_megabytes(whole):.1f} MB: {counts}")
    for index, name in enumerate(["wall", "CPU"]):
        ours, peer = (statistics.median(times[side][index] for times in rounds) for side in (0, 1))
        print(f"{name} time: {ours:.2f} s, SCAT {peer:.1f} s on 1/{scale:.0f} of it, {peer * scale / ours:.0f} times")


def cores() -> None:
    path = inputs.folder()
    every, one = in_turn(check(path), on_one_core(path))
    print(f"folder: {every:.2f} s on {os.cpu_count()} cores, {one:.2f} s on one, {one / every:.2f} times")


def small() -> None:
    (ours,) = in_turn(check(ROOT / "captures/loop-a-ciphered.pcap"), rounds=101)
    print(f"small capture: {ours * 1e3:.1f} ms")


def scaling() -> None:
    sizes = [inputs.UES // 10, inputs.UES // 2, inputs.UES]
    times = in_turn(*(check(inputs.first_ues(ues)) for ues in sizes))
    print("UEs:", ", ".join(f"{ues} in {time * 1e3:.1f} ms" for ues, time in zip(sizes, times, strict=True)))
    sizes = [inputs.SUBSCRIBERS * factor for factor in (1, 2, 4)]
    for named in (True, False):
        times = in_turn(*(check("--keys", inputs.key_file(size, named), inputs.subscribers()) for size in sizes))
        figures = (f"{size} in {time * 1e3:.0f} ms" for size, time in zip(sizes, times, strict=True))
        print(f"key file entries {'with' if named else 'without'} IMSI:", ", ".join(figures))


def plugin() -> None:
    """tshark loads no personal plugin as root, so root runs it as nobody."""
    version = subprocess.check_output(["tshark", "-v"], stderr=subprocess.DEVNULL, text=True).split()[2]
    series = ".".join(version.split(".")[:2])
    drop = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] if os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        folder = home / "with/.local/lib/wireshark/plugins" / series / "epan"
        folder.mkdir(parents=True)
        shutil.copy(ROOT / "target/release/libtmc.so", folder / "tmc.so")
        for name, source in [("TMC", inputs.first_ues(inputs.UES // 2)), ("unrelated", inputs.short_unrelated())]:
            path = shutil.copy(source, home)
            subprocess.run(["chmod", "-R", "a+rX", home], check=True)
            commands: list[Command] = [
                [*drop, "env", f"HOME={home / own}", "tshark", "-n", "-r", path] for own in ("with", "without")
            ]
            subprocess.run([*commands[0], "-c", "1", "-Y", "tmc"], check=True, capture_output=True)
            loaded, plain, wide = in_turn(*commands, [*commands[0], "-o", "tmc.other_carriers:TRUE"], rounds=7)
            print(f"plugin, {name} traffic: {loaded:.2f} s with, {plain:.2f} s without, {loaded / plain - 1:+.1%}")
            print(f"the same with tmc.other_carriers: {wide:.2f} s, {wide / plain - 1:+.1%}")


PARTS: list[Callable[[], None]] = [signalling, unrelated, memory, loopback, mac, diag, cores, small, scaling, plugin]

if __name__ == "__main__":
    by_name = {part.__name__: part for part in PARTS}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"no such part: {', '.join(sorted(unknown))}. The parts are {', '.join(by_name)}")
    for chosen in sys.argv[1:] or by_name:
        by_name[chosen]()
