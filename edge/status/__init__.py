"""What other programs watch to know that a gateway is well."""
