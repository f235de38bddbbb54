"""Paths, margins and obstacles as arrays, which every stage reads."""
