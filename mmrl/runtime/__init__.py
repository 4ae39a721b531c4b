"""What every stage needs from the machine: files, Ray, compiled kernels, logs, progress."""
