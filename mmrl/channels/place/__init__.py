"""Where things are: the route, the sites, and the open ground beside the route."""
