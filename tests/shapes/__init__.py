"""Derives the PER walker's tables in dissector/src/asn1/tables from pycrate's types.

`PYTHONPATH=tests target/venv/bin/python -m shapes` rewrites them.
"""
