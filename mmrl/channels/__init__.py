"""From a place to a dataset: the route and sites, tracing, realisations, and Parquet."""
