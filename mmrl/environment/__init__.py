"""The slot rules on a compiled kernel, and the Gymnasium environments around them."""
