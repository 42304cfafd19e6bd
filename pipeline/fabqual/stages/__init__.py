"""Plain functions that join the layers: ingest, analyse, publish, deliver."""
