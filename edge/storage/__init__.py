"""The SQLite files of events and days, and the outbox that commits each event before it is sent."""
