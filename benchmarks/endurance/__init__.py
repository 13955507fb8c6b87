"""Long runs of the gateway: a week of data, wear on the disk, and many gateways on one broker."""
