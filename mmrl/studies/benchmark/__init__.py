"""The frozen tasks, on which any method gets its row among ours."""
