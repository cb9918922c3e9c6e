"""The parts from which each kind of report works out what has changed since it was issued.

`history` compares records with what they were at the report's head of the audit trail. `records` and `register` use it
for the records that several kinds print, `decisions` reads what managers have decided, and `hours` compares hourly
values. Pages do not call these: they ask `apps.reports.outdated`.
"""
