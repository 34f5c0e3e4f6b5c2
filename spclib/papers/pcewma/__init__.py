"""Ren, Chen and Wang, *Phase-II monitoring in multichannel profile observations*."""
