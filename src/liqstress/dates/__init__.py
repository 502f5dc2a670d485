"""Calendars, day counts and schedules on integer days."""
