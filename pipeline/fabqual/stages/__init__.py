"""The steps of a run: ingest, analyse, publish, render, approve, deliver, notify and the index page."""
