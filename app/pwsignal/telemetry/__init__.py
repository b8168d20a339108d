"""Audit events and metrics."""
