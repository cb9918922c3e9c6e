"""The text at the top of the API's documentation page, in Markdown."""

TEXT = """
Stations and other programs use this API to send checks and readings to [AirQA](/), and to read what it holds.

### 1. Get a token

A QA manager [adds a user](/users/add/) with the role Station, and is shown its token once. Send it with each request as
`Authorization: Bearer TOKEN`. To try a route on this page, enter it under **Authorize**.

### 2. Sync a station

The analyser must be in the register first. Every request here is safe to repeat.

| to | use |
|---|---|
| ask what AirQA has already | [`GET analysers/CODE/sync/`](/api/v1/docs/#/analysers/analysers_sync_retrieve) |
| send readings | [`POST analysers/CODE/readings/`](/api/v1/docs/#/analysers/analysers_readings_create) |
| send checks and get their verdicts | [`POST checks/`](/api/v1/docs/#/checks/checks_create) |
| read what is due | [`GET due/`](/api/v1/docs/#/due/due_list) |
| follow what has changed | [`GET changes/`](/api/v1/docs/#/changes/changes_retrieve) |

Times are ISO 8601 with an offset or `Z`. Bad input gets 400 and names the field. AirQA's source has the other rules in
`docs/api.md`, and a complete client in `examples/station_client.py`.
"""
