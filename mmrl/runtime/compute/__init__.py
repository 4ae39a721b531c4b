"""Ray: starting or joining it, checking its nodes, and running tasks on them."""
