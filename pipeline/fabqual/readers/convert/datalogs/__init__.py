"""STDF and ATDF datalogs to a measurements table."""
