"""Times tmcscan and its peers as whole processes. docs/performance.md has the method and the results."""
