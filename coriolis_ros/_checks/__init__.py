"""Whether the signals can be true.

A check reads the signals and the description, and never a result of the estimator: a contact
changes those, and would pass for a fault. So a check withholds a collision only on evidence that
no contact could produce. docs/theory.md lists each one's evidence and what it withholds.
"""
