"""The `pgwo` command."""
