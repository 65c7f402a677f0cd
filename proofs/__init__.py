"""Proofs about the compiled library. docs/proofs.md explains the method."""
