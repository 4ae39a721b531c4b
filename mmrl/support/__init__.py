"""What every part needs: errors, messages and progress, compiled kernels, and the version."""
