"""What the wearer is doing, all day long."""
