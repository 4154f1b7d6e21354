"""Writes a run folder: its signals, points, metrics and checkpoint.

``results`` passes each table of a run through these modules, in one direction::

    table -> columns -+-> summary ---> metrics.json, points.csv and report.html
                      +-> decimator -> signal_table (run.csv)

``checkpoint`` stores the state of both branches, so that a run can be repaired or resumed.
"""
