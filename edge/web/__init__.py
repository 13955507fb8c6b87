"""The gateway's web page and its API. docs/reference/gateway.md lists its guards."""
