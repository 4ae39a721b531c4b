"""The study of Khosravi et al., run again."""
