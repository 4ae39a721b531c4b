"""Files on a disk or in S3: writing them safely, locks, caches, and MMRL_HOME."""
