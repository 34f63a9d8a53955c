"""Derives the PER walker's tables in dissector/src/asn1/tables from pycrate's types.

`target/venv/bin/python -m codegen` rewrites them.
"""
