"""Advice for devices in service."""
