"""Stored policies: their cards, their files, and which environments they fit."""
