"""Checks a proof against the user's own problem. It shares no code with the solver: see docs/proofs.md."""

from qapbnb.checker.verdict import Checked, Verdict, verify

__all__ = ["Checked", "Verdict", "verify"]
