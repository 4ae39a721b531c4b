"""The Parquet dataset: its layout, building it on Ray, and reading it back."""
