"""Reads users' tables and units, in the many forms that loggers and spreadsheets write.

``channels.open_source`` opens any file as a ``columns.Source``. For text and workbooks that is a
``sheet.Sheet``, whose data pass through these modules in turn::

    text, rows -> vendors, spaced -> header -> body -> values -> clock -> series

Two words recur. A column's *clock* is the column that holds its times. A *note* tells the user of
something that was assumed or left out.
"""
