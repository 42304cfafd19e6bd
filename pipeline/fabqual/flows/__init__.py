"""Prefect flows around the stages. The only place that imports Prefect."""
