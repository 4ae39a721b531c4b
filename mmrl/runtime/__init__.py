"""What any part may use: errors, progress, users' code, storage, Ray and MLflow."""
