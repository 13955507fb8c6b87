"""What a gateway keeps on disk: the databases of events and days, the outbox, and guided trials."""
