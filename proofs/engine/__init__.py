"""Runs 32-bit x86 code on unknown values. Nothing here knows about page tables."""
