"""How often intervals and verdicts are right, on processes whose truth is known."""
