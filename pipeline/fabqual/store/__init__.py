"""The ledger, the raw archive and the tables. The only place with SQL."""
