"""Converts a .qmdl to pcap with SCAT's parser and its file writer. SCAT's own command also sends UDP."""

import sys
from importlib import import_module

if __name__ == "__main__":
    source, target = sys.argv[1:]
    parser = import_module("scat.parsers.qualcomm.qualcommparser").QualcommParser()
    with import_module("scat.writers.pcapwriter").PcapWriter(target) as writer:
        parser.set_io_device(import_module("scat.iodevices.fileio").FileIO([source]))
        parser.set_writer([writer])
        parser.set_parameter({"layer": ["rrc", "nas"]})
        parser.read_dump()
