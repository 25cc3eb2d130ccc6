"""For a robot's side of a cell: serve a station, or hold the table. docs/cell.md has an example."""

from rotary_axis.client.station import Job, Station, serve_station
from rotary_axis.client.table import HoldError, Table

__all__ = ["HoldError", "Job", "Station", "Table", "serve_station"]
