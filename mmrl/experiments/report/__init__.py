"""A sweep's result as one HTML page, with its figures and tables as files."""
